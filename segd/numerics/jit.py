"""The one way in which segd compiles a function."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast, overload

import numba

from segd.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: Any) -> Function | Callable[[Function], Function]:
    """Compile on first call: serial, without the GIL, and cached wherever a cache can be written.

    Use it as `@kernel`, or with numba's options as `@kernel(inline="always")`.
    """
    # Left unset, `fastmath` is that of the first caller to be compiled, and results vary from run to run.
    options = {"nogil": True, "error_model": "numpy", "fastmath": False, **options}

    def compiled(function: Function) -> Function:
        # Ours are never passed around as pointers, and a wrapper for that is a tenth of the compiling.
        lean = {"no_cfunc_wrapper": (function.__module__ or "").startswith(("segd.", "segd_plugins."))}
        dispatcher = numba.njit(**lean | options)(function)
        with suppress(RuntimeError):  # A read-only install with no writable home.
            dispatcher._cache = KernelCache(dispatcher)
        return cast(Function, dispatcher)

    return compiled(function) if function else compiled


@contextmanager
def compiling() -> Iterator[None]:
    """For loading many kernels. Collecting garbage as often as usual takes an eighth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(100 * usual[0])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
