"""The tests that one field's cut is put to: a series to score for each kind of change."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.evidence import LASTING, departure, fit_line, leap, motion, persistence, residuals
from segd.engine.detect.habits import is_habit
from segd.engine.detect.prepare import Signal
from segd.model.segmentation import Kind
from segd.numerics.cycles import find_cycle

_FEWEST_AFTER = 3
_ALWAYS_AFTER = 48
_WORTH_A_CHECK = 18.0
"""Less evidence than this makes no event at any sensitivity, so it needs no second opinion."""
_MOVING = 9.0
_SHORT = 256
_STEADY = 64
"""How many times a steady stream has forgotten where it was."""
_SLOPE_COST = 3.0
_FRESH = 128
"""A leap is seen at once. One that shows only later is an artefact of a shifted window."""
_SHAPE_LAGS = (1, 2, 4, 8, 16)
_LONG_GAP = 8.0
"""In usual steps of the clock. Nobody saw what the stream did during such a gap."""


def evidence_by_kind(signal: Signal, rows: Sequence[int], with_shape: bool) -> dict[Kind, float]:
    """`rows` are the starts of the segments before the cut, the cut, and the end of the segment after it."""
    *earlier, start, cut, stop = (signal.point(row) for row in rows)
    if cut - start < LASTING or stop - cut < _FEWEST_AFTER:
        return {}
    bounds = _bounds(earlier, start, cut, stop)
    x, u = signal.clean, signal.clock
    if signal.categories is not None:
        return {"mix": _mix(x.astype(np.int64), len(signal.categories), bounds)}
    level, trend = _level_and_trend(signal, bounds)
    found: dict[Kind, float] = {"level": level, "trend": trend, "spread": _spread(x, u, bounds)}
    if with_shape:
        found["shape"] = _shape(x, u, bounds)
    return found


def _bounds(earlier: Iterable[int], start: int, cut: int, stop: int) -> Ints:
    # The past says little about how far a stream may stray over a much longer time.
    stop = min(stop, cut + max(_ALWAYS_AFTER, (cut - start) // 3))
    return np.array([*sorted({*earlier, start}), cut, stop])


def _level_and_trend(signal: Signal, bounds: Ints) -> tuple[float, float]:
    x, u = signal.clean, signal.clock
    start, cut, _ = bounds[-3:]
    level, trend = departure(x, u, bounds, False), departure(x, u, bounds, True)
    still = motion(x, u, start, cut) < _MOVING
    if level >= _WORTH_A_CHECK / _SLOPE_COST and (
        cut - start < _SHORT or (still and _is_steady(x, u, start, cut))
    ):
        # Allowing for a slope can cost most of the evidence, though there seldom is one.
        level = max(level, min(_SLOPE_COST * level, _flat_departure(x, bounds)))
    if still and cut - start >= _SHORT and (calm := _without_bursts(x, bounds)) is not None:
        level = max(level, _flat_departure(calm, bounds))
    after_gap = _follows_gap(u, cut)
    if after_gap and still:
        # The faintest slope could explain any step across a long gap, so a flat stream is given none.
        level = max(level, _flat_departure(x, bounds))
    elif max(level, trend) >= _WORTH_A_CHECK and not (still and cut - start >= _SHORT):
        share = _abruptness(x, u, bounds)
        level, trend = share * level, share * trend
    fresh = cut > max(signal.seam + LASTING, len(x) - _FRESH)
    sudden = leap(x, u, bounds if cut - start < _SHORT else bounds[-3:]) if fresh else 0.0
    if sudden > max(level, _WORTH_A_CHECK) and not after_gap:
        level = sudden
    return (0.0, 0.0) if max(level, trend) >= _WORTH_A_CHECK and is_habit(x, bounds) else (level, trend)


def _without_bursts(x: Floats, bounds: Ints) -> Floats | None:
    """x held to its usual range on both sides of the cut, if bursts make most of its variance."""
    start, cut, stop = bounds[-3:]
    usual = [*np.quantile(x[start:cut], [0.1, 0.9]), *np.quantile(x[cut:stop], [0.25, 0.75])]
    calm = np.clip(x, min(usual), max(usual))
    return calm if 0 < 2 * calm[start:cut].var() < x[start:cut].var() else None


def _is_steady(x: Floats, u: Floats, start: int, stop: int) -> bool:
    """A stream that wanders can look flat by chance."""
    bounds = np.array([start, stop])
    return (stop - start) * (1 - persistence(residuals(x, u, bounds), bounds)) >= _STEADY


def _flat_departure(x: Floats, bounds: Ints) -> float:
    return departure(x, np.zeros(len(x)), bounds, False)


def _abruptness(x: Floats, u: Floats, bounds: Ints) -> float:
    """A stream on the move may just bend, as in a slow cycle. Up to 1: how little that explains."""
    start, cut, stop = bounds[-3:]
    if u[start] == u[stop - 1]:
        return 1.0
    v = np.interp(u[start:stop], u[[start, stop - 1]], [-1, 1])
    after = np.arange(start, stop) >= cut
    design = np.column_stack([np.vander(v, 4, increasing=True), after, after * (v - v[cut - start])])
    products, moments = design.T @ design, design.T @ (x[start:stop] - x[start:stop].mean())

    def explained(*terms: int) -> float:
        part = list(terms)
        return float(moments[part] @ np.linalg.lstsq(products[np.ix_(part, part)], moments[part])[0])

    beyond_line = explained(0, 1, 4, 5) - explained(0, 1)
    beyond_curve = explained(0, 1, 2, 3, 4, 5) - explained(0, 1, 2, 3)
    return min(1.0, 2 * beyond_curve / beyond_line) if beyond_line > 0 else 0.0


def _spread(x: Floats, u: Floats, bounds: Ints) -> float:
    """A spread can have a cycle of its own: busy hours are noisier."""
    unrest = _unrest(x, u, bounds)
    evidence = departure(unrest, u, bounds, False)
    if evidence < _WORTH_A_CHECK:
        return evidence
    # Fitted lines break ties, which makes any lull of a sparse stream look unique. Plain moves do not.
    moves = np.abs(np.diff(x, prepend=x[0]))
    evidence = min(evidence, 2 * _flat_departure(moves, bounds))
    if evidence < _WORTH_A_CHECK or is_habit(moves, bounds):
        return 0.0
    first = bounds[0]
    smooth = np.convolve(unrest[first:], np.full(LASTING + 1, 1 / (LASTING + 1)), "same")
    loudness = np.log(smooth + 0.1 * smooth.mean())
    if cycle := find_cycle(loudness, u[first : len(unrest)], (bounds[1:-2] - first).tolist()):
        unrest[first:] /= np.exp(cycle.baseline)
        return min(evidence, departure(unrest, u, bounds, False))
    return evidence


def _follows_gap(u: Floats, cut: int) -> bool:
    steps = np.diff(u[max(0, cut - 4 * LASTING) : cut + LASTING])
    return bool(steps[-2 * LASTING :].max() > _LONG_GAP * np.sort(steps)[len(steps) // 2] > 0)


def _unrest(x: Floats, u: Floats, bounds: Ints) -> Floats:
    """How far each point lies from what its segment and its predecessor suggest."""
    start, cut, stop = bounds[-3:]
    r = residuals(x, u, bounds)
    if stop - cut < 4 * LASTING:  # So few points would hug a line of their own.
        mean_u, mean_x, _, _ = fit_line(x, u, cut, stop)
        r[cut:] = x[cut:stop] - mean_x - fit_line(x, u, start, cut)[3] * (u[cut:stop] - mean_u)
    r[1:] -= persistence(r, bounds[:-1]) * r[:-1]
    return np.abs(r)


def _shape(x: Floats, u: Floats, bounds: Ints) -> float:
    """A change of waveform shows in how far points lie from those a few steps earlier."""
    r = residuals(x, u, bounds)
    strongest = max(departure(np.abs(r - np.roll(r, lag)), u, bounds, False) for lag in _SHAPE_LAGS)
    return strongest - 2 * math.log(len(_SHAPE_LAGS))


def _mix(codes: Ints, count: int, bounds: Ints) -> float:
    """Score each point by how much more common its category is after the cut than before."""
    start, cut, stop = bounds[-3:]
    before = np.bincount(codes[start:cut], minlength=count)
    after = np.bincount(codes[cut:stop], minlength=count)
    both = before + after
    # The rarest categories are treated as one, or any run of unique labels would be a change.
    rare = both < LASTING
    if rare.any():
        before[rare], after[rare] = before[rare].sum(), after[rare].sum()
    share = (stop - cut) / (stop - start)
    score = np.log((after + share) / (before + 1 - share))
    evidence = _flat_departure(score[codes], bounds)
    # The scores were fitted to these very points, which is worth about 1 for each category.
    freedom = max(1, int(np.count_nonzero(~rare) + both[rare].any()) - 1)
    if evidence <= freedom or (evidence >= _WORTH_A_CHECK and is_habit(score[codes], bounds)):
        return 0.0
    return evidence - (freedom - 1) * (1 + math.log(evidence / freedom))
