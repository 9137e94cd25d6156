"""What 1,000 streams with full history cost in disk and memory, and how fast that history is read."""

import time
from contextlib import closing
from statistics import median

import numpy as np

from segd.config.streams import DEFAULT_HISTORY
from segd.daemon.store.archive import StoredArchive
from segd.daemon.store.database import Store
from segd.engine.history import MemoryArchive
from segd.engine.history.buckets import fold, row_width
from segd.engine.history.buffer import Buffer
from segd.engine.history.fields import Fields
from segd.engine.history.history import History
from tests.harness import Daemon, heap_bytes

STREAMS = 1000
SAMPLE = 100
"""The streams that the less costly kinds are measured on."""
END = 1_767_225_600.0
ROUNDS = 12
WINDOW = 2048


def noise(step, jitter=0.0):
    """A stream that has outlived every resolution's retention by a quarter."""
    rng = np.random.default_rng(0)
    t = np.arange(END - 1.25 * max(DEFAULT_HISTORY.values()), END, step)
    return np.column_stack([t + jitter * rng.random(len(t)), np.arange(len(t)), rng.normal(size=len(t))])


def season(t):
    """A day, and a weekend that is quieter."""
    return 5 * np.sin(2 * np.pi * t / 86400) * np.where(t // 86400 % 7 < 2, 0.3, 1.0)


def fill(folder, rows, streams):
    """The bytes that the store grows by. Streams write in turns, and old blocks make way, as in a daemon."""
    with closing(Store(folder)) as store:
        store.start_writing()
        archive, empty = StoredArchive(store, DEFAULT_HISTORY), size(store)
        parts = {}
        for seconds, kept in DEFAULT_HISTORY.items():
            table = fold(
                rows[rows[:, 0] >= END - 1.25 * kept], seconds, np.zeros(row_width(rows.shape[1] - 2))
            )
            parts[seconds] = np.array_split(table, ROUNDS)
        for turn in range(ROUNDS):
            for stream in range(streams):
                for seconds, kept in DEFAULT_HISTORY.items():
                    part = parts[seconds][turn]
                    archive.append(f"fleet/{stream}", seconds, part, part[-1, 0] - kept)
            with store.transaction():
                archive.write()
            archive.written()
        return size(store) - empty


def size(store):
    return store.db.execute(
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    ).fetchone()[0]


def cpu_ms(work):
    def once():
        started = time.process_time()
        work()
        return 1000 * (time.process_time() - started)

    return median(once() for _ in range(25))


def series_ms(archive, rows):
    buffer, fields = Buffer(rows), Fields({"value": None})
    history = History("timed", archive, fields)
    history.take(buffer, buffer.stop, fields, END)
    return lambda: cpu_ms(lambda: history.series(300.0))


def memory_a_stream(daemon):
    """The growth of the daemon's own heap, as each stream gets a full window and is examined."""
    rng = np.random.default_rng(0)

    def feed(name):
        # A point from long ago tells the stream how old it is, so that it fits its seasons.
        past = {"stream": name, "t": END - 30 * 86400, "value": 0.0}
        assert daemon.request("backfill", events=[past], create=True)["ok"]
        t = END + 10.0 * np.arange(WINDOW)
        daemon.ingest({"stream": name, "t": t.tobytes(), "values": rng.normal(season(t)).tobytes()})

    feed("warm-up")
    daemon.flush()
    idle = heap_bytes(daemon.itself)
    for stream in range(STREAMS):
        feed(f"fleet/{stream}")
        if stream % 20 == 19:
            daemon.flush()
    return (heap_bytes(daemon.itself) - idle) / STREAMS


def history(folder, _):
    """What full history costs, on disk and in memory."""
    print("| Noise, all resolutions full | Store, KB a field |\n|---|--:|")
    rows = noise(10.0)
    kinds = {
        "A point every 10 s": rows,
        "The same, up to a second unpunctual": noise(10.0, jitter=1.0),
        "Each of two fields": np.column_stack([rows, rows[::-1, 2]]),
        "A point every 5 minutes": noise(300.0),
        "A point an hour": noise(3600.0),
        "A constant every 10 s": np.where([True, True, False], rows, 1.0),
    }
    for number, (kind, table) in enumerate(kinds.items()):
        fields = SAMPLE * (table.shape[1] - 2)
        print(f"| {kind} | {fill(folder / str(number), table, SAMPLE) / fields / 1000:.0f} |")

    recent = rows[rows[:, 0] > END - 40 * 86400]
    print(f"\nFive weeks of 5-minute buckets, from memory: {series_ms(MemoryArchive(), recent)():.2f} ms")
    with closing(Store(folder / "timed")) as store:
        store.start_writing()
        measure = series_ms(archive := StoredArchive(store, DEFAULT_HISTORY), recent)
        archive.write()
        archive.written()
        print(f"From the store: {measure():.2f} ms")

    rows[:, 2] += season(rows[:, 0])
    fill(folder / "state", rows, STREAMS)
    with Daemon(folder) as daemon:
        print(
            f"The daemon's memory, with a full window too: {memory_a_stream(daemon) / 1000:.1f} KB a stream"
        )
        daemon.stop()
        print(f"The whole store: {daemon.store_bytes / 1e6:.0f} MB")
