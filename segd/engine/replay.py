"""Drives the engine over recorded data, on the schedule that a daemon would have kept.

Each point arrives at its own time. Points are added many at once, but never past a moment at which a
timer could run out, so the events are those of a daemon that got them one by one.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from segd.engine.detect.examine import run_job
from segd.engine.detect.warm import keep_freed_memory
from segd.engine.engine import Engine
from segd.engine.history import MemoryArchive
from segd.engine.tape import Tape
from segd.incidents import with_incidents
from segd.model.batch import Batch
from segd.model.cut import Event
from segd.model.errors import InputError, PluginError
from segd.plugin.registry import Registry

if TYPE_CHECKING:
    from segd.config import Config

_ORIGIN = "replay"
_CHUNK = 4096


class Replay:
    """Iterate for the stored events of some streams that share a clock, in the order of `seen_t`.

    Without times, the points' indexes stand in for them. `now` only tells which times are absurd.
    """

    def __init__(self, batches: Sequence[Batch], config: "Config", now: float) -> None:
        self.faults: dict[str, str] = {}
        """The consensus members that failed and were left out."""
        self.streams: dict[str, dict[str, Any]] = {}
        """Each stream as the engine describes it once it has ended."""
        self._config, self._registry = config, Registry(config.plugin_dirs)
        self._tapes = [Tape(batch, now) for batch in batches if len(batch)]
        self.timed = all(batch.t is not None for batch in batches)
        self.start = min((float(tape.clock[0]) for tape in self._tapes), default=0.0)
        self.end = max((float(tape.clock[-1]) for tape in self._tapes), default=0.0)
        """The time of the last point of all."""

    def __iter__(self) -> Iterator[Event]:
        keep_freed_memory()
        # Streams share nothing, so each has an engine to itself. One engine at a time takes the least memory.
        *earlier, last = [self._play(tape) for tape in self._tapes] or [iter(())]
        merged = heapq.merge(*map(list, earlier), last, key=lambda event: event["seen_t"])
        labels = {tape.batch.stream: tape.batch.labels for tape in self._tapes}
        return with_incidents(merged, labels, self._config.incidents, _ORIGIN, self.end)

    def _play(self, tape: Tape) -> Iterator[Event]:
        config, batch, clock = self._config, tape.batch, tape.clock
        archive = MemoryArchive(config.retention.history)
        engine = Engine(
            config.rules,
            config.limits,
            _ORIGIN,
            archive=archive,
            punctual=True,
            plugin_dirs=config.plugin_dirs,
        )
        rule = engine.rule_for(batch.stream, batch.labels)
        breaks, start = tape.breaks(gaps=not rule.zero_fill), 0
        while start < len(batch):
            yield from self._wait(engine, until=clock[start])
            stop = min(start + _CHUNK, breaks[np.searchsorted(breaks, start, side="right")])
            if rule.every.seconds:
                due = min(engine.next_routine_timer, clock[start] + rule.every.seconds)
                stop = min(stop, np.searchsorted(clock, due, side="left" if due > clock[start] else "right"))
            engine.add(tape.part(start, stop), float(clock[stop - 1]))
            yield from self._work(engine, float(clock[stop - 1]))
            start = stop
        yield from self._wait(engine, until=self.end)
        engine.flush()
        yield from self._work(engine, self.end)
        self.streams[batch.stream] = engine.describe(batch.stream, self.end)

    def _wait(self, engine: Engine, until: float) -> Iterator[Event]:
        while (timer := engine.next_timer) < until:
            yield from self._work(engine, timer)

    def _work(self, engine: Engine, now: float) -> Iterator[Event]:
        while True:
            silences, jobs = engine.silences(now), engine.jobs(now, limit=1)
            yield from sorted([*engine.spikes(), *silences], key=lambda event: event["seen_t"])
            if not jobs:
                return
            outcome = run_job(jobs[0], self._registry, shown=False)
            self.faults |= outcome.report.faults
            if outcome.error is not None:
                faults = outcome.report.faults
                raise PluginError(*faults.popitem()) if faults else InputError(outcome.error)
            yield from (event for event in engine.finish(outcome, now) if "seq" in event)
