"""Drives the correlator over recorded events, by their own clock."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from segd.config.incidents import IncidentSettings
from segd.incidents.correlator import Correlator
from segd.incidents.moves import pace_of
from segd.model.cut import Event
from segd.model.labels import Labels


def with_incidents(
    events: Iterable[Event],
    streams: Mapping[str, Labels],
    settings: IncidentSettings,
    origin: str,
    end: float,
) -> Iterator[Event]:
    """Streams' events, in the order of `seen_t`, with the incidents' among them and all numbered afresh."""
    seqs, ids, now = count(1), dict[tuple[str, str], str](), -math.inf
    correlator = Correlator(settings, origin, seqs.__next__)
    for stream, labels in streams.items():
        correlator.meet(stream, labels)

    def stamped(decided: list[Event]) -> Iterator[Event]:
        nonlocal now
        correlator.memory.saved()
        for event in decided:
            now = max(now, event["seen_t"])
            yield event | {"seen_t": now}

    def tick(t: float) -> Iterator[Event]:
        return stamped(correlator.tick(lambda _: t))

    for moment in moments(events):
        yield from tick(moment[0]["seen_t"])
        for given in moment:
            if given["type"] == "spike":  # It is not published.
                now = given["seen_t"]
                correlator.observe(given)
                continue
            seq, stream, now = next(seqs), given["stream"], given["seen_t"]
            event: Event = given | {
                "seq": seq,
                "id": ids.setdefault((stream, given["id"]), f"{origin}-{seq}"),
            }
            if event.get("undoes"):
                event["undoes"] = ids.get((stream, event["undoes"]))
            correlator.observe(event)
            yield event
        yield from tick(now)
    yield from tick(end)
    yield from stamped(correlator.finish())


def moments(events: Iterable[Event]) -> Iterator[list[Event]]:
    """Events in the order of `seen_t`, in runs that are less than half a step long. Tick between them."""
    run: list[Event] = []
    for event in events:
        if run and event["seen_t"] - run[0]["seen_t"] >= min(pace_of(run[0]), pace_of(event)) / 2:
            yield run
            run = []
        run.append(event)
    if run:
        yield run
