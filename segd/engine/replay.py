"""Drives the engine over recorded data, as the daemon would have."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from segd.engine.detect.examine import run_job
from segd.engine.detect.job import Event
from segd.engine.engine import Engine
from segd.model.batch import Batch
from segd.model.errors import InputError, PluginError
from segd.plugin.registry import Registry

if TYPE_CHECKING:
    from segd.config import Config

_CHUNK = 4096


class Replay:
    """Iterate for the cut events. Afterwards, `engine.describe(batch.stream, now)` says what was dropped.

    Without times, the points' indexes stand in for them. `now` only tells which times are absurd.
    """

    def __init__(self, batch: Batch, config: "Config", now: float) -> None:
        self.batch = (
            batch if batch.t is not None else replace(batch, t=np.arange(len(batch), dtype=np.float64))
        )
        self.engine = Engine(config.rules, config.limits, origin="replay")
        self.now = now
        self.faults: dict[str, str] = {}
        """The consensus members that failed and were left out."""
        self._registry = Registry(config.plugin_dirs)

    def __iter__(self) -> Iterator[Event]:
        batch = self.batch
        assert batch.t is not None
        for start in range(0, len(batch), _CHUNK):
            part = slice(start, start + _CHUNK)
            columns = {name: column[part] for name, column in batch.columns.items()}
            self.engine.add(Batch(batch.stream, batch.t[part], columns, batch.labels), self.now)
            yield from self._drain()
        self.engine.flush()
        yield from self._drain()

    def _drain(self) -> Iterator[Event]:
        while jobs := self.engine.jobs(self.now, limit=1):
            outcome = run_job(jobs[0], self._registry)
            self.faults |= outcome.report.faults
            if outcome.error is not None:
                faults = outcome.report.faults
                raise PluginError(*faults.popitem()) if faults else InputError(outcome.error)
            yield from (event for event in self.engine.finish(outcome, self.now) if "seq" in event)
