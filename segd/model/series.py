"""What a segmenter is given."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from segd.arrays import Floats, Ints

_LARGE = 8192
"""From this many cells on, it is cheaper to compare two arrays than their bytes."""


@dataclass(frozen=True, eq=False)
class Series:
    """n points in time order, with nothing missing. To write to the arrays is a fault.

    All arrays are C-contiguous, so that each kernel compiles once.
    """

    t: Floats
    """(n,) times that never decrease. They may repeat. Without real times, the points' indexes."""
    values: Floats
    """(n, d) numeric fields in the user's units. In a live window, spikes and cycles have been removed."""
    original: Floats
    """(n, d) the same fields with spikes and cycles left in, for models that need true counts."""
    fields: tuple[str, ...]
    """The names of the d numeric fields."""
    codes: Ints
    """(n, c) categorical fields, as positions in `categories`."""
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each of the c categorical fields, in order: its name and its labels."""
    live: bool = False
    """True for a sliding window. Only the cuts will be used, so costly `details` can be left out."""

    def __len__(self) -> int:
        return len(self.t)

    @cached_property
    def noise(self) -> Floats:
        """(d,) each field's long-run standard deviation, little affected by changes and never zero."""
        from segd.numerics import noise_scale

        if lender := self._lender:
            return lender.noise.copy()
        return np.array([noise_scale(np.ascontiguousarray(column)) for column in self.values.T])

    @cached_property
    def standardised(self) -> Floats:
        """(n, d) `values`, centred and in units of `noise`: the same for `a·x + b` as for `x`.

        Where several fields wander, each of them is scaled down further.
        """
        from segd.numerics.noise import shared_wander

        if lender := self._lender:
            return lender.standardised.copy()
        shifted, noise = self.values - self.values[:1], self.noise
        if len(self.fields) > 1:
            noise = noise * shared_wander(shifted, noise)
        return np.asarray((shifted - shifted.mean(axis=0)) / noise)

    @property
    def _lender(self) -> "Series | None":
        return vars(self).get("_lent_by")

    def _lend(self) -> "Series":
        """A copy for one segmenter, which still shares the work of finding the noise with the others.

        Read-only arrays would be cheaper, but code that is compiled for plain ones refuses them.
        """
        values = self.values.copy()
        original = values if self.original is self.values else self.original.copy()
        lent = Series(
            self.t.copy(), values, original, self.fields, self.codes.copy(), dict(self.categories), self.live
        )
        vars(lent)["_lent_by"] = self
        return lent

    def _altered_in(self, lent: "Series") -> str | None:
        """The name of an array that is no longer as it was lent."""
        for name in ("t", "values", "original", "codes", "noise", "standardised"):
            copy = vars(lent).get(name)
            if name == "original" and copy is lent.values and self.original is self.values:
                continue
            if copy is not None and not _is_same(copy, getattr(self, name)):
                return name
        return None

    def _with_noise(self, noise: Floats) -> "Series":
        """The same points, for a host that knows their noise better than they can show it."""
        known, shifted = replace(self), self.values - self.values[:1]
        vars(known).update(noise=noise, standardised=(shifted - shifted.mean(axis=0)) / noise)
        return known

    def only(self, name: str) -> "Series":
        """The same points with one field."""
        numeric = [i for i, other in enumerate(self.fields) if other == name]
        categorical = [i for i, other in enumerate(self.categories) if other == name]
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, numeric]),
            original=np.ascontiguousarray(self.original[:, numeric]),
            fields=(name,) if numeric else (),
            codes=np.ascontiguousarray(self.codes[:, categorical]),
            categories={name: self.categories[name]} if categorical else {},
        )


def _is_same(copy: Floats | Ints, array: Floats | Ints) -> bool:
    if (copy.shape, copy.dtype) != (array.shape, array.dtype):
        return False
    if array.size < _LARGE or array.itemsize != 8:
        return copy.tobytes() == array.tobytes()
    return bool((copy.view(np.int64) == array.view(np.int64)).all())
