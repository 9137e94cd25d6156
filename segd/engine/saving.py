"""A stream's state as plain data. These keys are part of the store's format."""

import math
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.knowledge import Knowledge
from segd.engine.history.buffer import CELLS, INDEX, TIME, Buffer
from segd.engine.history.fields import Fields
from segd.engine.history.framer import Framer
from segd.engine.schedule.plan import Schedule
from segd.engine.stream import Stream
from segd.engine.track.silence import Pulse
from segd.engine.track.spikes import Spikes
from segd.engine.track.tracker import Tracker


def progress(stream: Stream) -> dict[str, Any]:
    return {
        "looks": stream.looks,
        "examined": stream.schedule.examined,
        "routine": stream.schedule.routine,
        "cuts": stream.tracker.saved(),
        "modes": stream.tracker.modes.saved(),
        "history": stream.history.saved(),
        "pulse": stream.pulse.saved(),
        "frozen": stream.frozen,
        "spikes": stream.spikes.saved(),
    }


def resume(stream: Stream, saved: dict[str, Any]) -> None:
    if saved["looks"] >= stream.looks:
        stream.looks, stream.tracker = saved["looks"], Tracker(saved["cuts"], saved.get("modes"))
        examined = min(max(saved["examined"], stream.buffer.first), stream.buffer.stop)
        stream.schedule = Schedule(examined, saved.get("routine", 0))
        stream.spikes = Spikes(saved.get("spikes"))
        if "history" in saved:  # A store of version 1 has none.
            stream.history.load(saved["history"], stream.fields)
            stream.pulse, stream.frozen = Pulse.load(saved["pulse"]), tuple(saved["frozen"])


def snapshot(stream: Stream) -> dict[str, Any]:
    stream.settle()
    stream.rewritten = False
    start = stream.window_start(stream.schedule.scanned)
    return {
        "labels": stream.fields.categories,
        "rows": stream.buffer.between(start, stream.buffer.stop).astype("<f8").tobytes(),
        "stream_labels": stream.labels,
        "first": start,
        "given": stream.buffer.given,
        "inflow": stream.inflow.saved(start),
        "meanings": stream.meanings.saved(),
        "framer": stream.framer and stream.framer.saved(),
        "misfits": stream.misfits.runs,
        "timed": stream.timed,
        "arrived": stream.arrived,
        "unheard_until": stream.unheard_until,
        "knowledge": stream.knowledge.saved(),
        "progress": progress(stream),
    }


def restore(stream: Stream, saved: dict[str, Any]) -> None:
    stream.fields = Fields(saved["labels"])
    rows = np.frombuffer(saved["rows"], "<f8").reshape(-1, CELLS + len(stream.fields))
    stream.buffer = stream.inflow.buffer = Buffer(rows, saved["first"], saved["given"], stream.longest)
    if "inflow" in saved:
        stream.inflow.load(saved["inflow"])
        stream.meanings.load(saved["meanings"])
        stream.misfits.runs = dict(saved["misfits"])
    else:
        stream.inflow.load_version_1(saved)
    stream.framer = Framer.load(saved["framer"]) if saved.get("framer") else None
    stream.timed, stream.arrived = saved["timed"], saved["arrived"]
    stream.unheard_until = saved.get("unheard_until", -math.inf)
    if "knowledge" in saved:
        stream.knowledge = Knowledge.load(saved["knowledge"])
    elif saved["profiles"]:
        stream.inherited = _as_rows(saved["profiles"], list(stream.fields.codes))
    resume(stream, saved["progress"])
    stream.reread()


def _as_rows(profiles: dict[str, Any], fields: list[str]) -> Floats:
    """Store version 1 kept a `season` as each field's means in 288 bins a cycle. A bin becomes a point."""
    points: dict[float, Floats] = {}
    for name, (season, origin, last_bin, packed, _) in profiles.items():
        means = np.frombuffer(packed, "<f4").astype(np.float64)
        for back in np.flatnonzero(~np.isnan(means[::-1])).tolist():
            t = (last_bin - back + 0.5) * season / 288
            row = points.setdefault(t, np.full(CELLS + len(fields), np.nan))
            row[TIME], row[INDEX], row[CELLS + fields.index(name)] = t, 0, origin + means[-1 - back]
    return np.array([points[t] for t in sorted(points)]).reshape(-1, CELLS + len(fields))
