"""The package as users install it."""

import importlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import procuregym
from procuregym import authoring
from procuregym.envs.registry import load
from procuregym.families import RECORDS, record_of
from procuregym.moved import MOVED

ROOT = Path(__file__).parents[1]


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options)


def test_importing_loads_nothing_heavy():
    loaded = python("import procuregym, sys; print(*sys.modules)").split()
    assert not {"torch", "numba", "matplotlib", "scipy", "pydantic", "rich"} & set(loaded)


def test_authors_get_every_name_without_matplotlib_up_front():
    assert (
        "matplotlib" not in python("import procuregym.authoring, sys; print(*sys.modules)").split()
    )
    assert all(getattr(authoring, name) for name in authoring.__all__)


def test_every_public_name_loads():
    assert all(getattr(procuregym, name) is not None for name in dir(procuregym))
    with pytest.raises(AttributeError, match="slove"):
        _ = procuregym.slove


WITHOUT_THE_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["torch", "stable_baselines3", "safetensors", "joblib"]))
import gymnasium
env = gymnasium.make("procuregym:procuregym/OrderOrWait-v0")
import procuregym
print(procuregym.__file__)
print(round(procuregym.evaluate("optimal", env, 10).optimal_value, 3))
try:
    procuregym.train(env)
except ImportError as error:
    print(error)
"""


def forbid_caches(site):
    """Put a file where each cache folder would go: permissions do not stop root."""
    for folder in {path.parent for path in site.rglob("*.py")}:
        (folder / "__pycache__").touch()
    nowhere = str(site / "procuregym" / "__pycache__" / "cache")
    return dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], nowhere)


def test_the_wheel_is_one_package_that_works_read_only_and_without_the_extra(tmp_path):
    source = tmp_path / "source"
    built = shutil.ignore_patterns("__pycache__", "*.egg-info")
    shutil.copytree(ROOT / "src", source / "src", ignore=built)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    python("from setuptools import build_meta; build_meta.build_wheel('..')", cwd=source)

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(tmp_path / "site")
    files = (path for path in (source / "src" / "procuregym").rglob("*") if path.is_file())
    assert names == {path.relative_to(source / "src").as_posix() for path in files}

    site = tmp_path / "site"
    settings = {**os.environ, **forbid_caches(site), "PYTHONPATH": str(site)}
    where, value, advice = python(WITHOUT_THE_EXTRA, cwd=tmp_path, env=settings).splitlines()
    assert Path(where).is_relative_to(site)
    assert not list(tmp_path.rglob("*.nbi"))
    assert value == "118.931"
    assert 'pip install ".[agents]"' in advice


@pytest.mark.parametrize("family", RECORDS, ids=lambda family: family.name)
def test_every_address_in_a_record_loads(family):
    model = load(family.model)
    assert record_of(model) is family
    assert (model.solver, model.heuristics) == (family.solver, family.heuristics)
    addresses = [part for part in family if isinstance(part, str)]
    addresses += [recipe.run for recipe in family.studies.values()]
    assert all(callable(load(address)) for address in addresses)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_forwards_to_modules_that_exist(old):
    module = importlib.import_module(f"procuregym.{old}")
    assert all(importlib.import_module(f"procuregym.{new}") for new in MOVED[old])
    with pytest.raises(AttributeError, match="has no attribute 'absent'"):
        _ = module.absent
