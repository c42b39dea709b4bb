"""Whatever happens to the compile cache, compiled functions give the right result."""

import collections
import errno
import os
import runpy
import struct
import sys
import types

import numba
import pytest

from procuregym.envs.core.jit import compiled

SOURCE = """
from procuregym.envs.core.jit import compiled

@compiled
def price():
    return {}

@compiled(nogil=True)
def cost(quantity):
    return quantity * price()
"""
PRICE = 1234.5678


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "prices", types.ModuleType("prices"))
    (tmp_path / "prices.py").write_text(SOURCE.format(PRICE))
    assert cost_and_hits(tmp_path / "cache") == (2 * PRICE, 0)
    return tmp_path / "cache"


def cost_and_hits(cache):
    """Define the functions anew, as a new process would."""
    cost = runpy.run_path(str(cache.parent / "prices.py"), run_name="prices")["cost"]
    assert cost.targetoptions["nogil"]
    return cost(2.0), len(cost.stats.cache_hits)


def with_another_price(content):
    return content.replace(struct.pack("d", PRICE), struct.pack("d", 1.0))


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[::-1]),
        ("*.nbc", lambda content: content[: len(content) // 2]),
        ("*.nbc", with_another_price),
        ("*.sum", lambda content: b""),
    ],
)
def test_a_damaged_cache_is_rebuilt(cache, pattern, damage):
    for path in cache.rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert cost_and_hits(cache) == (2 * PRICE, 0)
    assert cost_and_hits(cache) == (2 * PRICE, 1)


def test_damage_that_cannot_be_removed_is_passed_by(cache):
    for path in list(cache.rglob("*.nbi")):
        path.unlink()
        path.mkdir()
    assert cost_and_hits(cache) == (2 * PRICE, 0)


def test_a_cache_that_names_a_class_that_has_gone_is_rebuilt(cache):
    module = sys.modules["prices"]
    for name in ("Before", "After"):
        kind = collections.namedtuple(name, "quantity", module="prices")
        setattr(module, name, kind)
        first = compiled(lambda order: order.quantity)
        assert first(kind(2.0)) == 2.0
        delattr(module, name)


def test_a_disk_that_fills_up_leaves_no_old_code_in_use(cache, monkeypatch):
    """Numba saves the new index first, which then points at the old machine code."""
    replace = os.replace

    def room_for_the_index_only(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    (cache.parent / "prices.py").write_text(SOURCE.format(3.0))
    with monkeypatch.context() as full:
        full.setattr(os, "replace", room_for_the_index_only)
        assert cost_and_hits(cache) == (6.0, 0)
    assert cost_and_hits(cache) == (6.0, 0)
