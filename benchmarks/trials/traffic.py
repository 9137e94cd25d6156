"""What is sent. All of it follows from a batch's number, so that an audit can work it out again."""

import numpy as np

TIMED = ("points", "binary", "fields", "muted")
STREAMS = (*TIMED, "list")
POINTS = 10  # For each stream in a batch.
START, STEP = 1_700_002_800, 15  # On the hour. A bucket closes in every batch, so kills land in rollups.
CHANGES = POINTS * np.cumsum(np.random.default_rng(0).integers(30, 70, size=100_000))
LEVELS = np.cumsum(np.random.default_rng(1).choice([-20, -13, -8, 8, 13, 20], size=len(CHANGES) + 1))
"""Uneven in time and in size. Steps that go up and down in turn may be learnt as a cycle."""
BALLAST = np.full(2**14, np.nan).tobytes()
"""Missing values cost no segmenting, but swell the journal, so that kills also land in its trimming."""


def values(stream, batch):
    """Steps of 8σ or more."""
    noise = np.random.default_rng([STREAMS.index(stream), batch]).normal(size=POINTS)
    return noise + LEVELS[np.searchsorted(CHANGES, batch * POINTS, side="right")]


def sent(stream, start, stop):
    batches = range(start // POINTS, -(-stop // POINTS))
    return np.concatenate([values(stream, batch) for batch in batches])[start % POINTS :][: stop - start]


def message(batch):
    t = START + STEP * (batch * POINTS + np.arange(POINTS, dtype=float))
    points, binary, fields, muted, listed = (values(stream, batch) for stream in STREAMS)
    return [
        *({"stream": "points", "t": when, "value": value} for when, value in zip(t, points, strict=True)),
        {"stream": "list", "values": listed.tolist()},
        {"stream": "binary", "t": t.tobytes(), "values": binary.tobytes()},
        {"stream": "muted", "t": t.tobytes(), "values": muted.tobytes()},
        {"stream": "fields", "t": t.tolist(), "values": {"value": fields.tolist(), "mode": ["on"] * POINTS}},
        {"stream": "ballast", "values": BALLAST},
    ]


def action_key(batch):
    return f"action-{batch:08}"


def requests(batch):
    """A batch's points, and with every tenth a mute or a note. The first mute lasts, and covers `muted`."""
    if batch % 10 == 0:
        form = {"by": "faults", "key": action_key(batch)}
        if batch % 20:
            yield {"op": "act", "action": "note", "form": form | {"text": f"batch {batch}"}}
        else:
            mute = {"match": "nothing", "duration": 1} if batch else {"match": "muted", "duration": "4w"}
            yield {"op": "act", "action": "mute", "form": form | mute}
    yield {"op": "ingest", "producer": "p", "batch": batch, "events": message(batch)}
