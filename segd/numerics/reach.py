"""Fingerprints what goes into a kernel: its code, the kernels that it calls, and the constants they read."""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_OURS = ("segd", "segd_plugins")
_BUILT_IN = sys.stdlib_module_names | {"numba", "numpy"}
"""numba brings its own code for these."""


def fingerprint(kernel: Any, signature: Iterable[Any]) -> bytes:
    """Where it cannot tell what is reached, it takes in all of segd, and the kernel's own package."""
    package, reach = _package(kernel.py_func), _Reach()
    parts = [numba.__version__, np.__version__, *reach.of(kernel), *reach.of(tuple(signature))]
    # Another package may teach numba new functions and methods anywhere.
    if reach.is_open or package not in _OURS:
        parts += [sources(name) for name in (*_OURS, package)]
    return hashlib.sha256(repr(parts).encode()).digest()


@cache
def sources(package: str) -> str:
    """A digest of the Python files of a package, or of a lone module."""
    digest, spec = hashlib.sha256(), None
    with suppress(ImportError, ValueError):  # A script, or a module that was loaded by hand.
        spec = find_spec(package)
    paths = [
        path for root in (spec and spec.submodule_search_locations) or () for path in Path(root).rglob("*.py")
    ]
    lone = getattr(sys.modules.get(package), "__file__", None)
    for path in sorted(paths) or ([Path(lone)] if lone else []):
        with suppress(OSError):
            digest.update(os.fsencode(path.name) + path.read_bytes())
    return digest.hexdigest()


class _Reach:
    def __init__(self) -> None:
        self.is_open = False
        """Whether it met something whose code may lie anywhere, such as an overloaded function."""
        self._seen: set[FunctionType | type] = set()

    def of(self, value: Any) -> Iterator[object]:
        if isinstance(value, np.ndarray):
            yield value.dtype, value.shape, value.strides, value.tobytes()
        elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
            yield type(value).__name__, value
        elif isinstance(value, tuple):
            yield len(value)
            for each in (type(value), *value):
                yield from self.of(each)
        elif isinstance(value, numba.types.BaseTuple):
            yield from self.of((getattr(value, "instance_class", None), *value))
        elif isinstance(value, numba.core.dispatcher.Dispatcher):
            yield sorted(value.targetoptions.items()), value.locals
            yield from self._function(value.py_func)
        elif isinstance(value, numba.core.extending._Intrinsic):
            yield from self._function(value._defn)
        elif isinstance(value, type) and hasattr(value, "_fields"):
            yield from self._named_tuple(value)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, numba.types.Type):
            yield value.name
            self.is_open |= isinstance(value, numba.types.Callable | numba.types.ClassInstanceType)
        else:
            yield getattr(value, "__name__", None)
            self.is_open |= not isinstance(value, np.ufunc) and _package(value) not in _BUILT_IN

    def _named_tuple(self, kind: Any) -> Iterator[object]:
        """A cost's methods are compiled into the kernels that call them."""
        yield kind.__qualname__, kind._fields
        if kind not in self._seen:
            self._seen.add(kind)
            yield from self.of(tuple(kind._field_defaults.values()))
            for name in ("between", "ending_at"):
                if method := getattr(kind, name, None):
                    yield sources("segd.numerics.costs")
                    yield from self._function(method)

    def _function(self, function: FunctionType) -> Iterator[object]:
        yield function.__module__, function.__qualname__
        if function in self._seen:
            return
        self._seen.add(function)
        names: list[str] = []
        yield from _code(function.__code__, names)
        yield from self.of(
            (function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ()))
        )
        scopes = [function.__globals__]
        for scope in scopes:  # Any name may be an attribute of any module that is named.
            for value in (scope[name] for name in names if name in scope):
                yield from self.of(value)
                is_module = (
                    isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _BUILT_IN
                )
                if is_module and all(vars(value) is not known for known in scopes):
                    scopes.append(vars(value))


def _code(code: CodeType, names: list[str]) -> Iterator[object]:
    """What it does, wherever it stands in its file. Adds the names that it uses."""
    names += code.co_names
    yield (
        code.co_code,
        code.co_names,
        code.co_varnames,
        code.co_argcount,
        getattr(code, "co_exceptiontable", b""),
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code(constant, names)
        else:
            yield sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _package(value: Any) -> str:
    return str(getattr(value, "__module__", None) or "").partition(".")[0]
