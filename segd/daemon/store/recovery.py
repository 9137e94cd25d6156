"""Rebuilds the engine from the store: snapshots, then the journal since each, then the cuts."""

import logging
import sys
from collections.abc import Iterable

from segd import wire
from segd.config import Config
from segd.daemon.store.archive import StoredArchive
from segd.daemon.store.database import Store
from segd.engine import Engine
from segd.model.errors import Refused

log = logging.getLogger(__name__)

_ADMISSION_LIMITS = ("name_bytes", "labels", "label_bytes", "fields", "streams", "memory_bytes")
_NO_LOAD = wire.Load()


def recover(store: Store, config: Config, now: float) -> tuple[Engine, set[str]]:
    """The engine, and the streams that are ahead of their snapshots."""
    # What was accepted stays accepted, even if the limits have been lowered since.
    lenient = config.limits.model_copy(update=dict.fromkeys(_ADMISSION_LIMITS, sys.maxsize))
    archive = StoredArchive(store, config.retention.history)
    with store.reading():
        engine = Engine(
            config.rules, lenient, store.origin, store.last_seq(), archive, plugin_dirs=config.plugin_dirs
        )
        included: dict[str, int] = {}
        for stream, included[stream], snapshot in store.snapshots():
            if snapshot is not None:
                engine.restore(stream, snapshot)
        unsaved: set[str] = set()
        for position, entries in store.journal():
            for arrived, frames in entries:
                unsaved.update(_replay(engine, frames, arrived, position, included))
        for stream, progress in store.progress():
            engine.resume(stream, progress, now)
    engine.listen(now)
    engine.reconfigure(config.rules, config.limits)
    engine.dropped.subtract(engine.dropped.copy())  # Like every counter, it counts from this start.
    return engine, unsaved


def _replay(
    engine: Engine, frames: list[bytes], arrived: float, position: int, included: dict[str, int]
) -> Iterable[str]:
    """Add the points that no snapshot includes, and name their streams."""
    for frame in frames:
        try:
            message = wire.unpack(frame)
            load = _NO_LOAD if (point := wire.as_point(message)) else wire.as_load(message)
            for stream, t, value, labels in (point,) if point else load.points:
                if position > included.get(stream, 0):
                    engine.add_point(stream, t, value, arrived, labels)
                    yield stream
            for batch in load.batches:
                if position > included.get(batch.stream, 0):
                    engine.add(batch, arrived)
                    yield batch.stream
        except Refused as refusal:
            log.error("a stored message does not fit the present config, and is dropped: %s", refusal)
