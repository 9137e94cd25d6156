"""What passes between the dispatcher, a pool and its workers. These are pickled; input never is."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from segd.config.streams import StreamRule

if TYPE_CHECKING:
    from segd.engine import Job, Outcome


@dataclass(frozen=True)
class Setup:
    """All that a worker knows of the config. It holds no sink, token or key."""

    rules: list[StreamRule]
    plugin_dirs: list[Path]
    timeout: float
    memory: int
    segmenters_first: bool = False
    """The order of warming up. Two workers with different ones share the compiling through the cache."""


@dataclass(frozen=True, slots=True)
class Task:
    job: "Job"
    suspended: frozenset[str]
    shown: bool = True
    """Whether to segment a routine window even if nothing can come of it but a `segmentation` event."""


@dataclass(frozen=True)
class Compiling:
    """Warming up has found that the compiled code is not cached."""


@dataclass(frozen=True)
class Loaded:
    """The worker has loaded its plugins, or tried again. `broken` names the modules that failed."""

    broken: dict[str, str]


@dataclass(frozen=True)
class Unfit:
    """The worker cannot run this config at all."""

    reason: str


@dataclass(frozen=True)
class Fault:
    """A plugin failed during warm-up, which has no stream, or it took its worker down with it."""

    plugin: str
    reason: str
    stream: str | None
    fatal: bool


@dataclass(frozen=True)
class Lost:
    """A stream's job will have no outcome. If its worker died during it, `suspect` says how."""

    stream: str
    suspect: Fault | None = None


@dataclass(frozen=True)
class Bloated:
    """A worker was replaced between two batches, having grown by so many bytes since it warmed up."""

    grown: int


News: TypeAlias = "Outcome | Bloated | Compiling | Loaded | Unfit | Fault | Lost"


@dataclass(frozen=True)
class Answer:
    """A Dask worker's reply to a batch, and the state that its child is left in."""

    news: list[News]
    ready: bool
    error: str | None
