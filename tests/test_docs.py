"""The manual says what the code does."""

import inspect
import re
import textwrap
from pathlib import Path

import gymnasium as gym
import pytest

import procuregym
from tests.conformance.instances import FAMILIES, base_id
from tests.own_models import forget_new_ids  # noqa: F401

ROOT = Path(__file__).parent.parent
CLIENTS_PAGE = ROOT / "docs" / "clients.md"  # needs other libraries, so `make clients` runs it
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - {CLIENTS_PAGE})]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def names_in_table(page, heading):
    """The first name in backticks of each row, in the first table under a heading."""
    section = re.split(f"\n###? {heading}\n", page)[1].split("\n## ")[0]
    table = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0]
    return [re.search(r"`(\w+)`", row)[1] for row in table.splitlines()[2:]]


@pytest.mark.parametrize("family", FAMILIES)
def test_tables_match_the_code(family):
    name = re.sub(r"(?<!^)(?=[A-Z])", "-", family).lower()
    page = (ROOT / "docs" / "envs" / f"{name}.md").read_text(encoding="utf-8")
    env = gym.make(base_id(family)).unwrapped
    hard = base_id(f"{family}Hard")
    assert names_in_table(page, "Actions") == list(env.problem.decisions.fields)
    assert names_in_table(page, "Observations") == list(env.problem.states.fields)
    assert names_in_table(page, "Rewards") == list(env.problem.model.cash_flows)
    listed = names_in_table(page, "Parameters")
    assert listed == [name for name in env.parameters if name in listed or name in env.instance]
    manual = "".join(each.read_text(encoding="utf-8") for each in PAGES)
    assert [name for name in env.parameters if f"`{name}" not in manual] == []
    assert names_in_table(page, "Heuristics") == list(procuregym.heuristics(hard))


@every_page
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_snippets(page)


def run_snippets(page):
    """Run a page's Python in order, and give the names that it defines."""
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        exec(compile(snippet, page.name, "exec"), names)
    return names


@pytest.mark.parametrize("name", [name for name in procuregym.__all__ if not name.endswith("Like")])
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(procuregym, name))
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        exec(textwrap.dedent(example), {"procuregym": procuregym, "gym": gym, "gymnasium": gym})


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^::: procuregym\.(\w+)$", page, re.MULTILINE)
    assert sorted(listed) == sorted(procuregym.__all__)
