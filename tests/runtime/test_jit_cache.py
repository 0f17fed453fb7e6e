"""The cache of compiled code, tried on a tiny package so that nothing large is compiled."""

import importlib
import sys

import numba
import pytest

from sparsify._runtime import jit_cache as cache

INNER = """
from sparsify._runtime.jit import compiled

@compiled
def inner(x):
    return x + {}
"""
OUTER = """
from sparsify._runtime.jit import compiled
from .inner import inner

@compiled
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "tiny_loops").mkdir()
    (folder / "inner.py").write_text(INNER.format(1))
    (folder / "outer.py").write_text(OUTER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield folder
    forget_imports()


def forget_imports():
    cache._sources_digest.cache_clear()
    for name in ("tiny_loops", "tiny_loops.inner", "tiny_loops.outer"):
        sys.modules.pop(name, None)


def imported_afresh():
    forget_imports()
    return importlib.import_module("tiny_loops.outer").outer


def run(argument=10):
    """The answer, and whether the code came from the cache."""
    outer = imported_afresh()
    return outer(argument), bool(outer.stats.cache_hits)


def test_a_change_to_a_called_loop_is_noticed(package):
    assert [run(), run(0.25), run(), run(0.25)] == [
        (22, False),
        (2.5, False),
        (22, True),
        (2.5, True),
    ]
    files = set(package.glob("__pycache__/*"))
    (package / "inner.py").write_text(INNER.format(5))
    assert [run(), run()] == [(30, False), (30, True)]
    assert set(package.glob("__pycache__/*")) == files


@pytest.mark.parametrize(
    "damage",
    [
        lambda contents: b"",
        lambda contents: contents[: len(contents) // 2],
        lambda contents: contents[:600] + bytes(400) + contents[1000:],
    ],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_replaced(package, damage):
    run()
    for path in package.glob("__pycache__/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(22, False), (22, True)]


def test_a_cache_that_can_be_neither_read_nor_written(package):
    run()
    files = set(package.glob("__pycache__/*"))
    for path in files:
        path.unlink()
        path.mkdir()
    assert run() == (22, False)
    assert set(package.glob("__pycache__/*")) == files


def test_a_folder_that_is_lost_after_the_import(package):
    outer = imported_afresh()
    (package / "__pycache__").rmdir()
    (package / "__pycache__").touch()
    assert outer(10) == 22


def test_disabling_the_compiler_is_named_in_the_error(package, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="unset NUMBA_DISABLE_JIT"):
        run()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 0)
    assert run() == (22, False)
