"""What the daemon has done since it started."""

from collections import Counter
from dataclasses import dataclass, field

from segd.daemon.store.records import Damage


@dataclass
class Counters:
    """Any thread may read these. Copy a Counter with `dict(...)` before looping over it."""

    points: int = 0
    streams: int = 0
    backlog: int = 0
    recomputes: int = 0
    failed_recomputes: int = 0
    """Those of them that gave no result."""
    damage: Damage = field(default_factory=Damage)
    bloated_workers: int = 0
    open_incidents: int = 0
    statuses: dict[str, int] = field(default_factory=dict)
    """Streams, by status."""
    rejected: Counter[str] = field(default_factory=Counter)
    """Messages, by reason."""
    dropped: Counter[str] = field(default_factory=Counter)
    """Points, by reason."""
    events: Counter[str] = field(default_factory=Counter)
    """Cut events, by type."""
    plugin_runs: Counter[str] = field(default_factory=Counter)
    plugin_faults: Counter[str] = field(default_factory=Counter)
    plugin_seconds: dict[str, float] = field(default_factory=dict)
