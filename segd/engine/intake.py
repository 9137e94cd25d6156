"""Points in: each is admitted to its stream, or refused."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isnan

import numpy as np

from segd.engine.admission import admit, needs_nothing
from segd.engine.backfill import backfill
from segd.engine.history.fields import Fields
from segd.engine.history.framer import Framer
from segd.engine.roster import Roster
from segd.engine.stream import Stream
from segd.model.batch import DEFAULT_FIELD, Batch, Point
from segd.model.errors import PluginError, Refused
from segd.model.labels import Labels
from segd.plugin.transform import Transform


class Intake(Roster):
    """The side of an `Engine` that takes points."""

    def add_point(
        self, name: str, t: float | None, value: float, now: float, labels: Labels | None = None
    ) -> None:
        """The fast way to add one number. Raises Refused."""
        stream = self._streams.get(name)
        if (
            stream is not None
            and stream.plain
            and stream.timed is (t is not None)
            and (not labels or labels == stream.labels)
        ):
            if now > stream.arrived:
                stream.arrived = now
            if not (pending := stream.pending):
                self._fed.append(stream)
            pending.append(stream.arrived if t is None else t)
            pending.append(value)
        else:
            self.add(one_point(name, t, value, labels), now)

    def add(self, batch: Batch, now: float) -> None:
        """Add all of a batch, or raise Refused and add none of it."""
        stream = self._streams.get(batch.stream)
        if stream and (point := stream.as_pending(batch)):
            stream.arrived = max(now, stream.arrived)
            if not stream.pending:
                self._fed.append(stream)
            stream.pending.extend(point)
            return
        is_settled = stream and not stream.differs_from(batch.labels)
        rule = stream.rule if stream and is_settled else self.rule_for(batch.stream, batch.labels)
        if rule.transform is None:
            self._add_points(stream, batch, now)
        else:
            stream = (
                stream if stream and is_settled else self._ready_for(replace(batch, t=None, columns={}), now)
            )
            self._add_samples(stream, batch, self._transforms[rule.transform], now)

    def _add_samples(self, stream: Stream, samples: Batch, transform: Transform, now: float) -> None:
        """They have been accepted, so what goes wrong with their features is shown and not refused."""
        if stream.framer is None or stream.framer.size != transform.frame:
            stream.framer = Framer(transform.frame)
        framer, stream.arrived = stream.framer, max(now, stream.arrived)
        frames = (len(framer.waiting) + len(samples)) // framer.size
        try:
            if len(points := framer.points(samples, transform)):
                self._add_points(stream, points, now)
                framer.fault = None
        except (PluginError, Refused) as error:
            framer.fault = f"its samples are lost: {error}"
            stream.inflow.losses.count("missing", frames)
            stream.buffer.given += frames

    def _add_points(self, stream: Stream | None, batch: Batch, now: float) -> None:
        batch = stream.aliased(batch) if stream else batch
        if stream is not None and needs_nothing(batch, stream):
            stream.add(batch, now)
        else:
            stream = self._ready_for(batch, now)
            stream.add(stream.sort_out(batch, self.limits), now)
            if stream.fields.crowded(self.limits):
                stream.inflow.forget_unused(stream.fields)
        self._touched.add(stream)

    def backfill(self, batch: Batch, now: float) -> int:
        """Add points from before a stream began to its history, and say how many. Raises Refused."""
        if batch.t is None or any(isinstance(column, list) for column in batch.columns.values()):
            raise Refused("format", f"stream {batch.stream!r}: the past must be numbers, with times")
        if self.rule_for(batch.stream, batch.labels).transform is not None:
            raise Refused("format", f"stream {batch.stream!r} has a transform, and takes no past")
        if stream := self._streams.get(batch.stream):
            batch = stream.aliased(batch)
        stream = self._ready_for(batch, now)
        return backfill(stream, stream.sort_out(batch, self.limits), now)

    def _ready_for(self, batch: Batch, now: float) -> Stream:
        """The batch's stream, with its fields and labels."""
        fields = self._admit([batch])[batch.stream]
        stream = self._streams.get(batch.stream) or self._create(batch.stream, batch.labels, now)
        if stream.differs_from(batch.labels):
            self._relabel(stream, batch.labels)
        self._reserved += 8 * stream.longest * (len(fields) - len(stream.fields))
        stream.adopt(fields)
        return stream

    def add_all(self, points: Sequence[Point], batches: Sequence[Batch], now: float) -> None:
        """Add all of these, or raise Refused and add none. No stream may be among both."""
        if points or len(batches) > 1:
            self._admit([*self._doubtful(points), *batches])
        elif batches and list in map(type, batches[0].columns.values()) and batches[0].stream in self:
            stream = self._settled(batches[0].stream)
            if refusal := stream.misfits.refusal(batches[0], stream.fields):
                raise refusal
        for name, t, value, labels in points:
            self.add_point(name, t, value, now, labels)
        for batch in batches:
            self.add(batch, now)

    def _doubtful(self, points: Sequence[Point]) -> Iterator[Batch]:
        """The points that might be refused. Only their labels matter, and whether their number is missing."""
        last: dict[tuple[str, bool], Labels | None] = {}
        for name, _, value, labels in points:
            stream = self._streams.get(name)
            if stream is not None and stream.plain and (not labels or labels == stream.labels):
                continue
            if (key := (name, isnan(value))) not in last or last[key] != labels:
                last[key] = labels
                yield one_point(name, None, value, labels)

    def _admit(self, batches: Iterable[Batch]) -> dict[str, Fields]:
        return admit(batches, self._streams, self.rule_for, self.limits, self._reserved)


def one_point(name: str, t: float | None, value: float, labels: Labels | None = None) -> Batch:
    times = None if t is None else np.array([t], dtype=np.float64)
    return Batch(name, times, {DEFAULT_FIELD: np.array([value], dtype=np.float64)}, labels or {})
