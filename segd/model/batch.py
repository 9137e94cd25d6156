"""Points on their way in, whatever they came from."""

from dataclasses import dataclass, field
from typing import Literal

from segd.arrays import Floats
from segd.model.labels import Labels

Column = Floats | list[str | None]
"""Numbers (booleans as 0 and 1) with NaN for a missing one, or categories with None for a missing one."""

Point = tuple[str, float | None, float, Labels | None]
"""A stream, a time, one plain number and any labels: the commonest input, which needs no arrays."""

Hint = bool | Literal["likely"] | None

DEFAULT_FIELD = "value"
"""The name of a stream's only field, when the sender gives it none."""


@dataclass(frozen=True, slots=True)
class Batch:
    """Points of one stream, as columns of equal length.

    `t` is None where the sender gave no times. Otherwise it counts from the Unix epoch in seconds,
    milliseconds, microseconds or nanoseconds, which the engine tells apart by size.
    """

    stream: str
    t: Floats | None
    columns: dict[str, Column]
    labels: Labels = field(default_factory=dict)
    counter: Hint = None
    """Whether the sender says that the stream's numbers are running totals."""
    examine: bool | None = None
    """False if it says that they are only to be stored."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def split(self, prefix: str = "") -> list["Batch"]:
        """A stream for each column, named after it."""
        return [
            Batch(prefix + name, self.t, {DEFAULT_FIELD: column}, self.labels)
            for name, column in self.columns.items()
        ]
