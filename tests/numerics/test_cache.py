"""Each import of a module makes its kernels anew, as a fresh process would."""

import importlib
import resource
import sys

import numba
import pytest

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


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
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
