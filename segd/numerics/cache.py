"""Keeps compiled kernels on disk. Whatever is wrong with the cache costs only a compile.

A kernel's code holds that of the kernels that it calls, and the constants that they read. numba's own
cache watches only the kernel's file, and so runs old code after an upgrade. This one watches all that the
kernel can reach.
"""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from segd.numerics.reach import fingerprint


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Lies where numba's own would. Raises RuntimeError if none of those places can be written."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(function := kernel.py_func)
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        self._cache_file = _Files(Path(self.cache_path), name.replace("<", "").replace(">", ""), kernel)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # Absent, unreadable, or naming a class that is gone.
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _Files:
    """One file for each signature, CPU and Python version. Newer code overwrites it, so none pile up.

    A file starts with a digest of the kernel and its own content, which shows it stale or damaged.
    """

    def __init__(self, folder: Path, name: str, kernel: Any) -> None:
        self._folder, self._name, self._kernel = folder, name, kernel

    def load(self, key: tuple[Any, ...]) -> Any:
        with self._path(key).open("rb") as file:
            digest, content = file.read(hashlib.sha256().digest_size), file.read()
        if digest != self._digest(key, content):
            return None
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        self._remove(f"{self._name}-*.nb[ic]")  # What numba's own cache left.
        content, unfinished = dumps((key, code)), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            unfinished.write_bytes(self._digest(key, content) + content)
            unfinished.replace(self._path(key))
        finally:
            unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        self._remove(f"{self._name}.*.kernel")

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, machine, (_bytecode, closure) = key
        variant = repr((signature, machine, closure, sys.implementation.cache_tag)).encode()
        return self._folder / f"{self._name}.{hashlib.sha256(variant).hexdigest()[:16]}.kernel"

    def _digest(self, key: tuple[Any, ...], content: bytes) -> bytes:
        return hashlib.sha256(fingerprint(self._kernel, key[0]) + content).digest()

    def _remove(self, pattern: str) -> None:
        for path in self._folder.glob(pattern):
            path.unlink(missing_ok=True)
