"""What the detector and the tracker tell each other about a cut. Positions count a stream's points."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from segd.arrays import Floats
from segd.model.change import Change
from segd.model.segmentation import Kind

Size = TypeVar("Size", float, Floats)

CONFIRMING = 5.0
"""The surprise of a change that just reaches the default threshold."""
PER_TENFOLD = 4.0
"""What a change ten times as large adds to it. Real streams' tails fall off as a power, not as a bell."""
SETTLED = 192
"""After this many points, a cut's figures are final."""


class Move(NamedTuple):
    """What one field did at a cut."""

    kind: Kind
    sign: int
    rest: int
    """The position at which it came to rest: the cut's own, unless the change took a while."""
    rest_t: float
    follows: str | None = None
    """Another field, if what changed is how this one relates to it."""


class Mark(NamedTuple):
    """Where a cut is, and which fields it divides. The other fields run on through it."""

    position: int
    t: float
    moves: dict[str, Move]
    described: int
    """How many points had followed it when it was last described."""
    seen: int
    """The position at which it was found. It cannot have happened later."""
    excused: int = 0
    """If it passes for a baseline's early or late edge, or a swing: where it is judged again."""
    routine: bool = False
    """Whether it was published as routine, so that nobody was told."""
    oscillating: bool = False
    """Whether it is one more swing of an oscillation."""


class Fingerprint(NamedTuple):
    """Where a field went at a cut, seasons aside: its level, or for a change of spread that spread's log."""

    before: float
    after: float
    noise: float
    part: float = 1.0
    """Of its field. A categorical one has a fingerprint for each category."""


class Dwell(NamedTuple):
    """The stays that the window shows at the level that a cut went to, before that cut."""

    since: int
    """The position at which the first began."""
    lengths: list[int]


class Landing(NamedTuple):
    """Where a cut of level has left its stream by now."""

    level: float = 0.0
    slack: float = math.inf
    """How far that may be from an earlier level, and still be it."""
    homeward: bool = True
    """False for a relapse: the stream has spent far longer at the level that it left."""


_ANYWHERE = Landing()


def leeway(slack: Size, noise: Size) -> Size:
    """How far apart two visits to one mode may be in one trait, live and in hindsight alike."""
    return slack + 3 * noise + 1e-300


@dataclass(frozen=True, slots=True)
class Finding:
    """A cut that stands out from the stream's noise, or a better account of a known one."""

    mark: Mark
    index: int
    change: Change | None
    """None if only the mark is new."""
    fingerprints: dict[str, Fingerprint]
    unmarked: int = 0
    """Steps just like it in the window that made no cuts, since a baseline expected them at the time."""
    dwell: Dwell | None = None
    landing: Landing = _ANYWHERE
    ended: float | None = None
    """The time at which it was over, if it was a burst that has ebbed away."""
    strength: float = 0.0
    """Its contrast as a multiple of the one that confirms a cut by default."""
    certain: bool = True
    slight: bool = False
    """True if it is real, and too small to matter."""
    votes: tuple[str, ...] = ()
    revises: int | None = None
    """The position of the known cut that this is an account of."""
