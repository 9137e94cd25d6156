"""The one way in which segd compiles a function."""

from collections.abc import Callable
from contextlib import suppress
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
    options = {"nogil": True, "error_model": "numpy", **options}

    def compiled(function: Function) -> Function:
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError):  # A read-only install with no writable home.
            dispatcher._cache = KernelCache(dispatcher)
        return cast(Function, dispatcher)

    return compiled(function) if function else compiled
