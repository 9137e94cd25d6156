"""Tells a new change from more of a known one, so that one change is one cut."""

from collections.abc import Sequence

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.features import BAND, LEVEL, drift
from segd.engine.detect.proposals import Suspicion
from segd.engine.detect.reading import Reading
from segd.model.finding import SETTLED, Mark
from segd.numerics.medians import median, running_median

_TOGETHER = 16
"""Fields that change within this many points share a cut."""
_AFTERMATH, _AFTERSHOCK = 32, 0.2
"""For this many points after a change, a move of under this share of it is its settling."""
_STILLER = 2.0
"""A move after a rest must be so many times all that the stream did in it."""
_NO_REST = 8
"""Fewer points than this between two moves the same way are no pause."""
_FASTER = 4.0
"""A change may speed up this much, and still be the same one."""
_UNDER_WAY = 64
"""For this many points a change may still be gathering speed, by any amount, if it does so smoothly."""
_GRADUAL = 16
"""A move that shows in fewer points than this is a jump, even on a slope."""
_LATE = 1.5
"""Of a contrast's span: noise can hide a slope from it for so long."""
_APART = 3.0
"""Times the scatter that a gap between two fields had."""
_HEAD_START = 10.0
"""In variances: what steps gain by chance on a ramp, since they were placed where they fit best."""


def same_change(marks: Sequence[Mark], mark: Mark, suspicion: Suspicion, row: int) -> Mark | None:
    """The known cut that this one is part of: it has not yet stopped, or it has reached another field."""
    window, field = suspicion.reading.window, next(iter(mark.moves))
    cuts = [other for other in marks if field in other.moves]
    own = cuts[-1] if cuts else None
    if own and window.row(own.position, own.t) >= row:
        return own
    if _is_still_apart(cuts, mark, suspicion.reading, row):
        return own
    going = None if suspicion.reading.departure else own  # To leave its band, a stream must have sped up.
    if going and (_goes_on(going, mark, suspicion, row) or _is_one_slope(cuts[-2:], mark, suspicion, row)):
        return going
    reach = max(_TOGETHER, suspicion.after // 2)
    since = [other for other in marks if not own or other.position > own.position]
    near = [other for other in since if abs(window.row(other.position, other.t) - row) <= reach]
    # Nobody hears of a routine cut, so it takes in only a field that has changed along with its own before.
    companions = {name for cut in cuts for name in cut.moves}
    near = [
        each for each in near if not (_is_unheard(each, marks, mark) and companions.isdisjoint(each.moves))
    ]
    return near[-1] if near and not _turns_back(near[-1], mark) else None


def _is_unheard(cut: Mark, marks: Sequence[Mark], new: Mark) -> bool:
    """Whether it is routine. One that this very look has found is taken to be as its field's last was."""
    field = next(iter(cut.moves))
    judged = [each for each in marks if field in each.moves and each.seen < new.seen]
    return cut.routine or (cut.seen == new.seen and bool(judged) and judged[-1].routine)


def _turns_back(earlier: Mark, mark: Mark) -> bool:
    """Whether a field of an earlier cut has gone the other way. Then this is no part of it."""
    return any(
        (was := earlier.moves.get(field)) and was.kind == now.kind == "level" and was.sign == -now.sign
        for field, now in mark.moves.items()
    )


def continued(earlier: Mark, mark: Mark) -> Mark:
    """The earlier cut with this one's fields. Those that it had already come to rest only now."""
    again = {
        field: move._replace(rest=mark.position, rest_t=mark.t)
        for field, move in earlier.moves.items()
        if field in mark.moves
    }
    return earlier._replace(moves=earlier.moves | mark.moves | again)


def _goes_on(earlier: Mark, mark: Mark, suspicion: Suspicion, row: int) -> bool:
    """Whether the field is still settling from its last cut, or has kept moving the same way."""
    reading, field = suspicion.reading, next(iter(mark.moves))
    was, now, window = earlier.moves[field], mark.moves[field], reading.window
    began, cut = reading.point(window.row(earlier.position, earlier.t)), reading.point(row)
    rest = reading.point(rest_row := window.row(was.rest, was.rest_t))
    if now.kind == "spread":  # A new level often brings its own noise, and a new noise is hard to place.
        return (was.kind != "spread" or was.sign == now.sign) and cut - rest < _AFTERMATH
    if now.follows:  # Fields that have come apart swing either way.
        return bool(was.follows) and cut - rest < _GRADUAL
    if was.kind == "mix":
        return False
    if was.kind == "spread":
        return cut - rest < _NO_REST // 2
    if began > 0 and cut - rest < _AFTERMATH and _is_aftershock(reading, began, cut):
        return True
    if reading.channel.has_baseline and cut - began < began and _is_baselines_move(reading, began, cut):
        return True
    is_past_jump = _was_jump(earlier, field) and mark.position - earlier.position > _UNDER_WAY
    if is_past_jump and not _began_slope(reading, began, cut, was.sign):
        return False
    # A rollup shows a change so late that it cannot have shown a pause that is shorter than that delay.
    is_pause_unseen = window.start is None and mark.position - earlier.seen < mark.seen - mark.position
    if is_pause_unseen and now.sign == was.sign:
        return True
    if rest_row < 0:  # A change that was last seen before the window has ended.
        return False
    return _is_under_way(was.sign * reading.residuals[began:], cut - began, cut - rest, reading.usual)


def _is_still_apart(cuts: Sequence[Mark], mark: Mark, reading: Reading, row: int) -> bool:
    """Whether a field has left the one that it followed, and the gap between them has since only wandered."""
    (field, move), gap, cut = next(iter(mark.moves.items())), reading.residuals, reading.point(row)
    if not (move.follows and move.kind == "level"):
        return False
    rows = (reading.window.row(each.position, each.t) for each in cuts if each.moves[field].follows)
    parted = reading.point(next((each for each in rows if each > _AFTERMATH), 0))
    if not 0 < parted < cut:
        return False
    leeway = _APART * gap[:parted].std()
    is_home = np.abs(gap[cut:] - gap[:parted].mean()).max() < leeway
    return bool(gap[max(parted, cut - _AFTERMATH) : cut].std() > leeway and not is_home)


def _was_jump(mark: Mark, field: str) -> bool:
    """It showed at once, and was soon over. The end of a burst's noise may have been taken for its rest."""
    return mark.moves[field].rest - _AFTERMATH < mark.position > mark.seen - _GRADUAL


def _began_slope(reading: Reading, began: int, cut: int, sign: int) -> bool:
    """Whether what showed as a jump has gone on as an even slope, for over twice as far again."""
    r, clock = reading.residuals, reading.clock
    jump = median(r[began:][:_NO_REST]) - median(r[:began][-_NO_REST:]) if began else 0.0
    onward = drift(r[began:cut], clock[began:cut], 0.0) * (clock[cut] - clock[began])
    return bool(sign * onward > 2 * abs(jump))


def _is_one_slope(cuts: Sequence[Mark], mark: Mark, suspicion: Suspicion, row: int) -> bool:
    """Whether a faint step and the one before it are stairs that were cut into a slope.

    `cuts` are the field's last two, or its only one.
    """
    reading, field = suspicion.reading, next(iter(mark.moves))
    earlier, now = [cut.moves[field] for cut in cuts], mark.moves[field]
    was = earlier[-1]
    are_faint = suspicion.feature == LEVEL and suspicion.after >= _GRADUAL and not _was_jump(cuts[-1], field)
    is_same_way = was.kind == now.kind == "level" and was.sign == now.sign and not now.follows
    # The steps of a stream that has not been at rest must each count, to show that it wanders.
    had_rested = len(earlier) == 1 or was.rest - earlier[0].rest >= SETTLED
    if not (is_same_way and had_rested and are_faint):
        return False
    rests = [reading.point(reading.window.row(move.rest, move.rest_t)) for move in earlier]
    first, second = rests.pop(), reading.point(row)
    start = max(0, 2 * first - second, *rests)
    # A slope that had gone on for longer than this contrast spans would have shown sooner.
    is_near = start < first < second <= first + _LATE * suspicion.span
    return is_near and _fits_ramp(reading.residuals[start:], first - start, second - start)


def _fits_ramp(r: Floats, first: int, second: int) -> bool:
    """Whether a slope that has begun by the first of two cuts fits about as well as a step at each."""
    x = r - r.mean()
    by_steps = sum(len(part) * part.mean() ** 2 for part in np.split(x, [first, second]))
    ramps = np.maximum(np.arange(len(x)), np.linspace(0, first, 5)[:, None])
    ramps -= ramps.mean(axis=1, keepdims=True)
    by_ramp = ((ramps @ x) ** 2 / (ramps**2).sum(axis=1)).max()
    return bool(by_steps - by_ramp < _HEAD_START * (x @ x - by_steps) / len(x))


def _is_aftershock(reading: Reading, began: int, cut: int) -> bool:
    r = reading.residuals
    origin, reached = median(r[max(0, began - _NO_REST) : began]), median(r[max(began, cut - _NO_REST) : cut])
    move = abs(median(r[cut:]) - reached)
    # What had come to rest is no longer settling.
    has_rested = cut - began > _GRADUAL and _STILLER * np.ptp(running_median(r[cut - _GRADUAL : cut])) < move
    return move < _AFTERSHOCK * abs(reached - origin) and not has_rested


def _is_baselines_move(reading: Reading, began: int, cut: int) -> bool:
    """Whether the stream has stayed put since a change, and its baseline has moved.

    That is no news while the change is young, or if it comes nearer, as when a missed job would have ended.
    """
    x = reading.values
    r = x - reading.swing  # A swing that has been fitted since the change would hide where the two meet.
    usual, was, now = median(r[:began]), median(r[began:cut]), median(r[cut:][-_NO_REST:])
    slight = _AFTERSHOCK * abs(now - was)
    moved = abs(median(x[cut : cut + _NO_REST]) - median(x[began:cut][-_NO_REST:]))
    has_stayed = moved < min(slight, BAND * reading.usual + reading.least)
    return (
        has_stayed
        and abs(was - usual) > slight
        and (cut - began < _AFTERMATH or abs(now - usual) < abs(was - usual))
    )


def _is_under_way(progress: Floats, cut: int, rested: int, noise: float) -> bool:
    """Whether a change was still growing at the cut, and has since neither leapt nor turned back."""
    since = len(progress) - cut
    lately, third = progress[max(0, cut - max(_AFTERMATH, 3 * since)) : cut], max(3, since // 3)
    last, first, now = (median(x) for x in (lately[-_NO_REST:], progress[cut:][:third], progress[-third:]))
    is_sudden = first - last > 2 * (now - first)
    if now > last and rested < (_NO_REST if is_sudden else max(_NO_REST, since)):
        return True
    if len(lately) < 5:
        return False
    lately, steps = running_median(lately), np.arange(len(lately)) - (len(lately) - 1) / 2
    pace = float(steps @ lately / (steps @ steps))
    moved = now - lately.mean() - pace * len(lately) / 2
    if (earlier := cut - len(lately)) > len(lately):  # It may have rested since, and set off anew.
        pace = min(pace, _FASTER * (median(lately[:5]) - median(progress[:5])) / earlier)
    has_leapt = (is_sudden or cut > _UNDER_WAY) and moved > _FASTER * pace * since
    return bool(pace * max(len(lately), 2 * since) > noise and moved > -pace * since / 2 and not has_leapt)
