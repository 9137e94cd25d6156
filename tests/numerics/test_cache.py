"""Each import of a module makes its kernels anew, as a fresh process would."""

import importlib
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import segd
from segd.numerics import kernel, reach

KERNEL = "from segd.numerics import kernel\n@kernel\ndef value(x):\n    return x + {}\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "homemade").mkdir()
    (folder / "__init__.py").touch()
    (folder / "inner.py").write_text(KERNEL.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return folder


def call(module="inner", x=1):
    """The kernel's result, and whether its code came from the cache."""
    importlib.invalidate_caches()
    reach.sources.cache_clear()
    try:
        value = importlib.import_module(f"homemade.{module}").value
        return value(x), bool(value.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.startswith("homemade")]:
            del sys.modules[name]


def cached(package):
    return sorted((package / "__pycache__").iterdir())


def test_a_kernel_compiles_once_for_each_type(package):
    assert [call(x=x) for x in (1, 1.5, 1, 1.5)] == [(2, False), (2.5, False), (2, True), (2.5, True)]


def test_a_kernel_rounds_alike_whoever_calls_it_first():
    @kernel
    def lost(x, huge):
        return (x + huge) - huge

    @kernel(fastmath=True)
    def hasty(x, huge):
        return lost(x, huge)

    hasty(1.0, 1e30)
    assert lost(1.0, 1e30) == 0.0


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "one bit": lambda data: data[:2000] + bytes([data[2000] ^ 1]) + data[2001:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_costs_one_compile(package, damage):
    call()
    assert cached(package)
    for file in cached(package):
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
        assert [call(), call()] == [(2, False), (2, True)]


def test_a_disk_without_room_costs_a_compile_each_time(package):
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (16, hard))
    try:
        results = [call(), call()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert (results, cached(package)) == ([(2, False)] * 2, [])
    assert [call(), call()] == [(2, False), (2, True)]


def test_a_kernel_follows_a_change_in_another_file_and_leaves_nothing_stale(package):
    outer = "from homemade import inner\n" + KERNEL.format("inner.value(x)")
    (package / "outer.py").write_text(outer)
    assert [call("outer"), call("outer")] == [(3, False), (3, True)]
    files = cached(package)
    (package / "__pycache__" / "inner.value-2.py311.nbi").touch()
    (package / "inner.py").write_text("\n\n" + KERNEL.format(10))
    assert [call("outer"), call("outer")] == [(12, False), (12, True)]
    assert cached(package) == files


@pytest.mark.slow
def test_a_third_partys_kernel_follows_an_upgrade_of_segd(tmp_path):
    shutil.copytree(
        Path(segd.__file__).parent, tmp_path / "segd", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "theirs.py").write_text("from segd import ours\n" + KERNEL.format("ours.value(x)"))
    script = "from theirs import value; print(value(1), len(value.stats.cache_hits))"
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    said = []
    for number in (1, 1, 5):
        (tmp_path / "segd" / "ours.py").write_text(KERNEL.format(number))
        said += [subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)]
    assert said == ["3 0\n", "3 1\n", "7 0\n"]


INNER = """
import numpy as np
from typing import NamedTuple
from segd.numerics import kernel

TABLE, LIMIT, UNREAD = np.array([1, 2]), 3, 4

class Cost(NamedTuple):
    size: int

    def between(self, start, stop):
        return self.size + 5

@kernel(error_model="numpy")
def called(x, by=6):
    return x + TABLE[1] + by + 7

def not_called():
    return 8
"""
OUTER = """
from homemade import inner
from segd.numerics import kernel

@kernel
def value(cost):
    return inner.called(inner.LIMIT) + cost.between(0, 1)
"""


@pytest.mark.parametrize(
    ("old", "new", "reached"),
    [
        ("[1, 2]", "[1, 9]", True),
        ("3, 4", "9, 4", True),
        ("+ 5", "+ 9", True),
        ("by=6", "by=9", True),
        ("+ 7", "+ 9", True),
        ('"numpy"', '"python"', True),
        ("3, 4", "3, 9", False),
        ("return 8", "return 9", False),
        ("TABLE, LIMIT", "\n\nTABLE, LIMIT", False),
    ],
)
def test_our_own_kernels_depend_on_what_they_reach_and_on_nothing_else(
    package, monkeypatch, old, new, reached
):
    monkeypatch.setattr(reach, "_OURS", ("homemade",))
    (package / "outer.py").write_text(OUTER)
    prints = []
    for inner in (INNER, INNER.replace(old, new)):
        (package / "inner.py").write_text(inner)
        importlib.invalidate_caches()
        reach.sources.cache_clear()
        outer = importlib.import_module("homemade.outer")
        prints.append(reach.fingerprint(outer.value, [numba.typeof(outer.inner.Cost(1))]))
        for name in ("homemade", "homemade.inner", "homemade.outer"):
            del sys.modules[name]
    assert (prints[0] != prints[1]) == reached
