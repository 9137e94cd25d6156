"""What a stream remembers of its points: the newest as they came, and months of them in buckets of time."""

from segd.engine.history.archive import Archive, MemoryArchive
from segd.engine.history.history import History
from segd.engine.history.rollup import Rollup

__all__ = ["Archive", "History", "MemoryArchive", "Rollup"]
