"""A stream as a person sees it: its status, its cuts and its chart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from segd.engine.detect.baseline import periods_of
from segd.engine.detect.frozen import frozen_fields
from segd.engine.detect.knowledge import Clues
from segd.engine.history import Rollup
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.engine.schedule.past import resolution_for
from segd.engine.schedule.plan import FIRST_LOOK
from segd.engine.stream import Stream
from segd.engine.track.silence import in_words
from segd.model.cut import Event
from segd.model.epoch import is_date

STATUSES = ("steady", "changing", "warming", "behind", "stale", "frozen", "losing", "failing", "unexamined")

_STALE_AFTER_STEPS = 10
_STALE_AFTER_SECONDS = 60.0


def cuts(stream: Stream) -> list[Event]:
    """Each current cut's latest event, with its `state`."""
    return [cut.as_map | {"labels": stream.labels, "state": cut.state} for cut in stream.tracker.cuts]


def describe(stream: Stream, now: float) -> dict[str, Any]:
    buffer, names = stream.buffer, list(stream.fields.codes)
    status, why = _status(stream, now)
    last = _last_change(stream)
    return {
        "stream": stream.name,
        "labels": stream.labels,
        "status": status,
        "why": why,
        "learning": _learning(stream),
        "points": buffer.given * stream.stride + (len(stream.framer.waiting) if stream.framer else 0),
        "dropped": dict(stream.inflow.losses.counts),
        "clock": stream.inflow.clock.note,
        "fields": names,
        "counters": [name for name, is_one in zip(names, stream.inflow.counters, strict=True) if is_one],
        "unexamined": [names[field] for field in stream.meanings.unexamined],
        "arrived": stream.arrived,
        "last_t": buffer.time_at(buffer.stop - 1) if buffer.size else None,
        "last_change": last and {key: last[key] for key in ("id", "t", "kind", "summary")},
        **_modes(stream),
    }


def brief(stream: Stream, now: float) -> tuple[str, float | None]:
    """What a list is filtered and sorted by: the status, and the time of the last change."""
    last = _last_change(stream)
    return _status(stream, now)[0], last and last["t"]


def _modes(stream: Stream) -> dict[str, Any]:
    if not (buffer := stream.buffer).size:
        return {"mode": None, "modes": []}
    born = min(stream.history.learnt_since, buffer.time_at(buffer.first))
    return stream.tracker.modes.stays.describe(born, buffer.time_at(buffer.stop - 1))


def _last_change(stream: Stream) -> Any:
    return next((cut.as_map for cut in reversed(stream.tracker.cuts) if cut.state == "confirmed"), None)


def _learning(stream: Stream) -> dict[str, float] | None:
    """The shortest season that has not come round twice, and when it will have."""
    buffer = stream.buffer
    if not (buffer.size and stream.meanings.is_examined and is_date(now := buffer.time_at(buffer.stop - 1))):
        return None
    since = min(stream.history.learnt_since, buffer.time_at(buffer.first))
    seasons = ({"period": period, "until": since + 2 * period} for period in periods_of(stream.rule))
    return next((season for season in seasons if season["until"] > now), None)


class Seasonal(NamedTuple):
    """What a stream's seasons are fitted from."""

    fields: dict[str, tuple[int, Clues]]
    """Those in which the detector has found one, each with its column."""
    periods: Sequence[float]
    rollup: Rollup | None


def seasonal(stream: Stream) -> Seasonal:
    periods, history = periods_of(stream.rule), stream.history
    cells = stream.buffer.rows[-stream.longest :, CELLS:]
    fields = {
        name: (column, stream.knowledge.clues_to(name, stream.tracker.marks, cells[:, column]))
        for column, name in enumerate(stream.fields.codes)
        if name in stream.knowledge.seasons
    }
    return Seasonal(
        fields, periods, history.series(resolution_for(periods[0], history.resolutions)) if fields else None
    )


def _status(stream: Stream, now: float) -> tuple[str, str]:
    buffer, silence = stream.buffer, now - stream.arrived
    if stream.framer and stream.framer.fault:
        return "failing", stream.framer.fault
    complaint = stream.inflow.losses.complaint(buffer.given) or stream.misfits.complaint()
    if complaint and silence <= _STALE_AFTER_SECONDS:
        return "losing", complaint
    if stream.pulse.silence and stream.pulse.silence.stop == buffer.stop:
        return "stale", f"no point for {in_words(silence)}"
    if silence > _STALE_AFTER_SECONDS:
        recent = min(buffer.size, FIRST_LOOK)
        span = buffer.time_at(buffer.stop - 1) - buffer.time_at(buffer.stop - recent) if recent else 0.0
        if silence > _STALE_AFTER_STEPS * span / max(1, recent - 1):
            return "stale", f"no point for {in_words(silence)}"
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
        pending = next(cut for cut in reversed(stream.tracker.cuts) if cut.state == "provisional")
        return "changing", f"a possible change waits for more evidence: {pending.as_map['summary']}"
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
        "index": rows[:, INDEX] * stream.stride,
        "fields": dict(zip(stream.fields.codes, rows[:, CELLS:].T, strict=True)),
        "labels": stream.fields.categories,
        "cuts": cuts(stream),
        "timed": stream.timed,
        "seasonal": list(stream.knowledge.seasons),
        "members": stream.result[1] if stream.result else {},
    }
