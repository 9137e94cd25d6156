"""What goes to a worker, and what comes back. A row is a point's place in the job's window."""

from dataclasses import dataclass, field
from typing import Any

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.detect.season import Profile
from segd.engine.schedule.sentinel import Forecast
from segd.model.missing import Categories
from segd.plugin.monitor import Report

Event = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Job:
    stream: str
    rule: StreamRule
    start: int
    """How many of the stream's points lie before the window."""
    rows: Floats
    """A copy of the window, laid out as in `Buffer`."""
    categories: Categories
    timed: bool
    """False if the times are only times of arrival."""
    confirmed: tuple[int, ...]
    """The rows of the cuts that have been announced."""
    profiles: dict[str, Profile] = field(default_factory=dict)

    @property
    def stop(self) -> int:
        return self.start + len(self.rows)


@dataclass(frozen=True, slots=True)
class Finding:
    """A cut that stands out from the stream's noise."""

    row: int
    certain: bool
    facts: Event
    """The part of a cut event that describes the change."""
    moved_from: int | None = None
    """The row of the confirmed cut that this one puts in a better place."""
    second_look: bool = False
    """True if that move is worth making only to say that what looked like a step is a trend."""


@dataclass(slots=True)
class Outcome:
    stream: str
    stop: int
    """How many of the stream's points lie before the window's end."""
    report: Report
    cuts: list[int] = field(default_factory=list)
    members: dict[str, list[int]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    forecast: Forecast | None = None
    profiles: dict[str, Profile] = field(default_factory=dict)
    cyclic: bool = False
    error: str | None = None
    """Why the segmenter gave no result."""

    @classmethod
    def failed(cls, job: Job, why: str) -> "Outcome":
        """The outcome of a job that could not be run at all."""
        return cls(job.stream, job.stop, Report(), error=why)
