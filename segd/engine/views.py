"""A stream as a person sees it: its status, its cuts and its chart."""

from typing import Any

from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.engine.schedule.plan import FIRST_LOOK
from segd.engine.stream import Stream
from segd.engine.track.frozen import frozen_fields
from segd.model.cut import Event

_STALE_AFTER_STEPS = 10
_STALE_AFTER_SECONDS = 60.0


def cuts(stream: Stream) -> list[Event]:
    """Each current cut's latest event, with its `state`."""
    return [cut.as_map | {"labels": stream.labels, "state": cut.state} for cut in stream.tracker.cuts]


def describe(stream: Stream, now: float) -> dict[str, Any]:
    buffer, names = stream.buffer, list(stream.fields.codes)
    status, why = _status(stream, now)
    last = next((cut.as_map for cut in reversed(stream.tracker.cuts) if cut.state == "confirmed"), None)
    return {
        "stream": stream.name,
        "labels": stream.labels,
        "status": status,
        "why": why,
        "points": buffer.given,
        "dropped": dict(stream.inflow.losses.counts),
        "clock": stream.inflow.clock.note,
        "fields": names,
        "counters": [name for name, is_one in zip(names, stream.inflow.counters, strict=True) if is_one],
        "unexamined": [names[field] for field in stream.meanings.unexamined],
        "arrived": stream.arrived,
        "last_t": buffer.time_at(buffer.stop - 1) if buffer.size else None,
        "last_change": last and {key: last[key] for key in ("id", "t", "kind", "summary")},
    }


def _status(stream: Stream, now: float) -> tuple[str, str]:
    buffer, silence = stream.buffer, now - stream.arrived
    complaint = stream.inflow.losses.complaint(buffer.given)
    if complaint and silence <= _STALE_AFTER_SECONDS:
        return "losing", complaint
    if stream.pulse.silence and stream.pulse.silence.stop == buffer.stop:
        return "stale", f"no point for {silence:.0f} s"
    if silence > _STALE_AFTER_SECONDS:
        recent = min(buffer.size, FIRST_LOOK)
        span = buffer.time_at(buffer.stop - 1) - buffer.time_at(buffer.stop - recent) if recent else 0.0
        if silence > _STALE_AFTER_STEPS * span / max(1, recent - 1):
            return "stale", f"no point for {silence:.0f} s"
    if complaint:
        return "losing", complaint
    if stream.error:
        return "failing", stream.error
    if not stream.meanings.is_examined:
        return "unexamined", "is stored and charted, and never cut"
    if buffer.stop < FIRST_LOOK:
        return "warming", f"has {buffer.stop} of the {FIRST_LOOK} points needed to know its noise"
    if buffer.stop - stream.schedule.examined > stream.longest:
        return "behind", f"{buffer.stop - stream.schedule.examined} points wait to be examined"
    if stream.tracker.pending:
        return "changing", "a possible change waits for more evidence"
    if frozen := _frozen(stream):
        return "frozen", f"{', '.join(frozen)} used to vary, and now always has the same value"
    why = "no new change beyond its own noise"
    return "steady", f"{why} and cycle" if stream.knowledge.seasons or stream.knowledge.cycles else why


def _frozen(stream: Stream) -> list[str]:
    fields = list(stream.fields.codes.items())
    numbers = frozen_fields(stream.buffer.rows[-stream.longest :, CELLS:], stream.frozen)
    return [fields[number][0] for number in numbers if fields[number][1] is None]


def chart(stream: Stream) -> dict[str, Any]:
    """A copy of the newest window, with categories as codes, and each member's latest cuts as indexes."""
    rows = stream.buffer.between(stream.window_start(stream.buffer.stop), stream.buffer.stop).copy()
    return {
        "stream": stream.name,
        "t": rows[:, TIME],
        "index": rows[:, INDEX],
        "fields": dict(zip(stream.fields.codes, rows[:, CELLS:].T, strict=True)),
        "labels": stream.fields.categories,
        "cuts": cuts(stream),
        "members": stream.result[1] if stream.result else {},
    }
