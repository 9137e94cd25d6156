"""Gathers a fast stream's samples into frames, and has its rule's transform make a point of each."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from segd.config.streams import PluginSetting
from segd.model.batch import Batch, Column
from segd.plugin.registry import Registry
from segd.plugin.transform import Transform

_NOTHING = Batch("", None, {})


class Transforms:
    """The rules' transforms, each built when it is first needed."""

    def __init__(self, plugin_dirs: Iterable[Any]) -> None:
        self._registry = cache(partial(Registry, plugin_dirs))
        self._built: dict[int, tuple[PluginSetting, Transform]] = {}

    def __getitem__(self, spec: PluginSetting) -> Transform:
        """A spec is known by its identity, and is kept so that no other can take that on."""
        if id(spec) not in self._built:
            self._built[id(spec)] = spec, self._registry().transform(spec)
        return self._built[id(spec)][1]


class Framer:
    __slots__ = ("_rate", "fault", "size", "waiting")

    def __init__(self, size: int) -> None:
        self.size = size
        self.waiting = _NOTHING
        """The samples of a frame that is not yet full."""
        self.fault: str | None = None
        """Why the latest frames were lost."""
        self._rate: float | None = None

    def points(self, samples: Batch, transform: Transform) -> Batch:
        """One for each frame that these samples complete. Raises PluginError, and those frames are lost."""
        samples = _joined(self.waiting, samples) if len(self.waiting) else samples
        rest = slice(len(samples) - len(samples) % self.size, None)
        # Copies, or the whole batch would stay in memory.
        columns = {name: column[rest].copy() for name, column in samples.columns.items()}
        self.waiting = Batch("", None if samples.t is None else samples.t[rest].copy(), columns)
        if len(samples) < self.size:
            return _NOTHING
        points, self._rate = transform.run(samples, self._rate)
        return points

    # Persistence. These keys are part of the store's format.

    def saved(self) -> dict[str, Any]:
        t, columns = self.waiting.t, self.waiting.columns
        return {
            "size": self.size,
            "rate": self._rate,
            "t": None if t is None else t.tolist(),
            "columns": {
                name: x if isinstance(x, list) else x.astype("<f8").tobytes() for name, x in columns.items()
            },
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Framer":
        framer = cls(saved["size"])
        columns: dict[str, Column] = {
            name: np.frombuffer(x, "<f8") if isinstance(x, bytes) else list(x)
            for name, x in saved["columns"].items()
        }
        framer.waiting = Batch(
            "", None if saved["t"] is None else np.array(saved["t"], dtype=np.float64), columns
        )
        framer._rate = saved["rate"]
        return framer


def _joined(first: Batch, second: Batch) -> Batch:
    """A field that one of them lacks, or has with the other type, is missing there."""
    columns: dict[str, Column] = {}
    for name, like in (first.columns | second.columns).items():
        parts = [(len(each), each.columns.get(name)) for each in (first, second)]
        if isinstance(like, list):
            columns[name] = [cell for n, x in parts for cell in (x if isinstance(x, list) else [None] * n)]
        else:
            columns[name] = np.concatenate(
                [x if isinstance(x, np.ndarray) else np.full(n, np.nan) for n, x in parts]
            )
    if second.t is None:
        return replace(second, columns=columns)
    before = np.full(len(first), second.t[0]) if first.t is None else first.t
    return replace(second, t=np.concatenate([before, second.t]), columns=columns)
