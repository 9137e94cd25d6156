"""Follows a season that has moved by an hour since it was fitted, as it does when the clocks change."""

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.channels import ORIGIN, PERIOD, STEP, Curve, Table, look_up
from segd.numerics.durations import DAY, HOUR, WEEK
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_EXPLAINED = 0.75
"""Of the errors since the change, beyond their noise: what the shift must take away."""
_CLEAR = 100.0
"""In squares of the typical error: what the shift must gain in all."""
_STILL = 30.0
"""Errors so many times the points' variance come of a job that did not run. A shifted slope gives 12."""


def on_local_time(season: Curve, t: Floats, x: Floats) -> Curve:
    """The season, shifted by an hour from the moment on which that fits the points far better."""
    table, axis = season
    if not table.size or axis[PERIOD] not in (DAY, WEEK):
        return season
    shift, since = _best_shift(t, x, table, axis)
    if not (steps := round(shift / axis.item(STEP))):
        return season
    places = np.arange(table.shape[1])
    moved = places + steps * (axis[ORIGIN] + places * axis[STEP] >= since)
    return Curve(np.ascontiguousarray(table[:, moved.clip(0, len(places) - 1)]), axis)


@kernel
def _best_shift(t: Floats, x: Floats, table: Table, axis: Floats) -> tuple[float, float]:
    errors, trust = np.empty(len(t)), np.empty(len(t))
    for i in range(len(t)):
        centre, trust[i] = look_up(table, axis, t[i])
        errors[i] = x[i] - centre
    best, best_shift, since = 0.0, 0.0, 0.0
    level, moves = median(errors[:: 1 + len(t) // 128].copy()), np.empty(min(len(t) - 1, 127))
    for i in range(len(moves)):  # `np.diff` takes seconds to compile.
        moves[i] = abs(errors[-1 - i] - errors[-2 - i])
    enough = _CLEAR * median(moves) ** 2
    noise = (median(moves) * min(1.0, trust.min())) ** 2  # No shift takes it away.
    most_left = _EXPLAINED * noise * len(t)
    for i in range(len(t)):
        most_left += 0.0 if np.isnan(x[i]) else (1 - _EXPLAINED) * ((errors[i] - level) * trust[i]) ** 2
    for shift in (-HOUR, HOUR):
        gain = total = most = share = sums = squares = count = offset = weight = unweighted = newest = 0.0
        start = len(t)
        for i in range(len(t) - 1, -1, -1):
            if np.isnan(x[i]):
                continue
            shifted, sure = look_up(table, axis, t[i] + shift)
            error, left = errors[i] - level, x[i] - shifted - level
            # Moving the doubt over an error does not explain it.
            least_left = min(abs(error), abs(left)) * trust[i]
            gain += (error * trust[i]) ** 2 - max(abs(left) * sure, least_left) ** 2
            total, unweighted = total + (error * trust[i]) ** 2, unweighted + error**2
            sums, squares, count = sums + (x[i] - level), squares + (x[i] - level) ** 2, count + 1
            offset, weight = offset + error * trust[i] ** 2, weight + trust[i] ** 2
            # Within the hour, an edge that has failed to come looks just like one that will come late.
            newest = gain if t[-1] - t[i] <= HOUR < t[-1] - t[0] else newest
            has_moved = unweighted < _STILL * (squares - sums**2 / count)
            if has_moved and gain > max(most, newest, offset**2 / weight):  # It must fit better than a step.
                most, share, start = gain, gain / max(gain, total - count * noise), i
            if total - gain > most_left and share <= _EXPLAINED:  # No earlier start can do it either.
                break
        known = start < len(t) and (t[-1] - t[start] > HOUR or (start < 8 and t[-1] - t[0] < HOUR))
        if known and share > _EXPLAINED and most > max(best, enough):
            best, best_shift, since = most, shift, t[start] - HOUR if start < 8 else t[start] - axis[STEP]
    return best_shift, since
