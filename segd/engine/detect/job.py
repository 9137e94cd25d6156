"""What goes to a worker, and what comes back.

A position counts a stream's points since it began. A row is a point's place in the job's window.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.detect.channels import Watch
from segd.engine.detect.knowledge import Knowledge
from segd.engine.detect.window import Window
from segd.engine.history import Rollup
from segd.model.finding import Finding, Mark
from segd.model.missing import Categories
from segd.plugin.monitor import Report


class Past(NamedTuple):
    """The rollups that a job is given, when it is their turn."""

    seasonal: Rollup | None = None
    """To fit the seasons to."""
    coarse: tuple[Rollup, ...] = ()
    """To look for slow changes in."""


@dataclass(frozen=True, slots=True)
class Job:
    stream: str
    rule: StreamRule
    start: int
    """The position of the window's first point."""
    rows: Floats
    """A copy of the window, laid out as in `Buffer`."""
    categories: Categories
    timed: bool
    """False if the times are only times of arrival."""
    marks: tuple[Mark, ...] = ()
    knowledge: Knowledge = field(default_factory=Knowledge)
    periodic: bool = True
    """Whether the whole window is segmented. Otherwise the job only follows up a suspicion or a young cut."""
    unwatched: int = 0
    """How many of the newest points no sentinel has seen."""
    past: Past = field(default_factory=Past)

    @property
    def stop(self) -> int:
        return self.start + len(self.rows)

    @property
    def pace(self) -> float:
        """Seconds a point."""
        return Window(self.rows, self.start).pace


@dataclass(slots=True)
class Outcome:
    stream: str
    stop: int
    """The position after the window's last point."""
    report: Report
    cuts: list[int] | None = None
    """The rows at which the segmenter cuts the whole window, if it was asked."""
    members: dict[str, list[int]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    places: dict[str, float] = field(default_factory=dict)
    """Where the channels of the newest cut are now, as fingerprints measure it."""
    watches: list[Watch] = field(default_factory=list)
    knowledge: Knowledge | None = None
    error: str | None = None
    """Why the segmenter gave no result."""

    @classmethod
    def failed(cls, job: Job, why: str) -> "Outcome":
        """The outcome of a job that could not be run at all."""
        return cls(job.stream, job.stop, Report(), error=why)
