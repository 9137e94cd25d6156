"""Compares the two sides of a cut in a categorical field."""

import numpy as np

from segd.arrays import Ints
from segd.explain.stretch import Finding, Stretch
from segd.model.change import Figures
from segd.model.segmentation import Kind

_MOST_CATEGORIES = 8
_NEARLY_ALL = 0.8


class Categories:
    def __init__(self, stretch: Stretch) -> None:
        self._names = stretch.categories or ()
        codes = stretch.values.astype(np.int64)
        self._old = np.bincount(codes[: stretch.cut], minlength=len(self._names))
        self._new = np.bincount(codes[stretch.cut :], minlength=len(self._names))

    def figures(self) -> tuple[Figures, Figures]:
        return self._commonest(self._old), self._commonest(self._new)

    def finding(self, hint: Kind | None) -> Finding | None:
        old, new = self._old, self._new
        before, after = old / old.sum(), new / new.sum()
        growth = after - before
        if not growth.any():
            return None
        # If one category gains nearly all that another loses, that is one piece of news. A rise reads better.
        code = int(np.argmax(growth) if growth.max() >= -_NEARLY_ALL * growth.min() else np.argmin(growth))
        was, now = float(before[code]), float(after[code])
        decimals = next((d for d in range(4) if f"{was:.{d}%}" != f"{now:.{d}%}"), 4)
        shares = f"from {was:.{decimals}%} to {now:.{decimals}%} of points"
        predicate = f" = {self._names[code]} {'rose' if now > was else 'fell'} {shares}"
        return Finding("mix", was, now, predicate, mix_evidence(old, new))

    def _commonest(self, counts: Ints) -> Figures:
        n, order = int(counts.sum()), np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
        return {"n": n, "shares": {self._names[i]: int(counts[i]) / n for i in order if counts[i]}}


def mix_evidence(old: Ints, new: Ints) -> float:
    """For two tallies having different shares, less the 1 that chance gains with each further category."""
    gain = 2 * (_log_likelihood(old) + _log_likelihood(new) - _log_likelihood(old + new))
    return max(0.0, gain - int(np.count_nonzero(old + new)) + 2)


def _log_likelihood(counts: Ints) -> float:
    seen = counts[counts > 0]
    return float(seen @ np.log(seen / seen.sum()))
