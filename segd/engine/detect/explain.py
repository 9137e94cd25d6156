"""Says what changed at a cut, in the user's units and in one sentence."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.evidence import LASTING, fit_line
from segd.engine.detect.job import Event, Job
from segd.engine.detect.prepare import Prepared, Signal
from segd.engine.detect.weigh import Verdict, confidence
from segd.engine.history.buffer import INDEX, TIME
from segd.model.batch import DEFAULT_FIELD
from segd.model.segmentation import Kind

_NEARBY = 512
"""The points on each side that are summarised."""
_CLEAR = 12.0
"""A squared t-statistic beyond which a difference is worth naming."""
_NAMED_SHARE = 0.5
_NAMED_EVIDENCE = 20.0
_MOST_CATEGORIES = 8
_MOST_CLAUSES = 3


class Change(NamedTuple):
    kind: Kind
    before: float
    after: float
    clause: str


def explain(job: Job, prepared: Prepared, verdict: Verdict, votes: list[str]) -> Event:
    strengths = {name: max(kinds.values()) for name, kinds in verdict.by_field.items() if kinds}
    enough = min(_NAMED_EVIDENCE + 2 * math.log(len(strengths)), max(strengths.values()))
    named = sorted(
        (name for name in strengths if strengths[name] >= enough), key=lambda name: -strengths[name]
    )
    before, after, changes = {}, {}, {}
    for signal in prepared.signals:
        start, cut, stop = (signal.point(row) for row in (verdict.start, verdict.cut, verdict.stop))
        if not start < cut < stop:
            continue
        left, right = slice(max(start, cut - _NEARBY), cut), slice(cut, min(stop, cut + _NEARBY))
        before[signal.name], after[signal.name] = _summaries(signal, left, right)
        if signal.name in named:
            subject = job.stream if list(job.categories) == [DEFAULT_FIELD] else signal.name
            if signal.categories is None:
                kinds = verdict.by_field[signal.name]
                changes[signal.name] = _numeric_change(
                    subject, signal, left, right, kinds, prepared.in_seconds
                )
            else:
                changes[signal.name] = _mix_change(subject, signal, left, right)
    lead = changes[named[0]]
    clauses = [changes[name].clause for name in named[:_MOST_CLAUSES]]
    if len(named) > _MOST_CLAUSES:
        clauses.append(f"{len(named) - _MOST_CLAUSES} more changed")
    size = lead.after - lead.before
    return {
        "t": float(job.rows[verdict.cut, TIME]),
        "index": int(job.rows[verdict.cut, INDEX]),
        "kind": lead.kind,
        "fields": named,
        "direction": "up" if size > 0 else "down",
        "size": size,
        "relative_size": _relative(lead.before, lead.after),
        "before": before,
        "after": after,
        "confidence": round(confidence(verdict.evidence), 6),
        "votes": votes,
        "summary": "; ".join(clauses),
    }


def _summaries(signal: Signal, left: slice, right: slice) -> tuple[dict[str, Any], dict[str, Any]]:
    if signal.categories is not None:
        return _commonest(signal, left), _commonest(signal, right)
    means, medians = (_at_one_phase(centre, signal, left, right) for centre in (np.mean, np.median))
    before, after = (
        {
            "n": part.stop - part.start,
            "mean": mean,
            "median": median,
            "sd": float(signal.values[part].std()),
            "slope": fit_line(signal.clean, signal.clock, part.start, part.stop)[3],
        }
        for part, mean, median in zip((left, right), means, medians, strict=True)
    )
    return before, after


def _at_one_phase(
    centre: Callable[[Floats], float], signal: Signal, left: slice, right: slice
) -> tuple[float, float]:
    """Where the stream would be at this point of its cycle, and where it is."""
    now = centre(signal.raw[right])
    return float(centre(signal.values[left]) + (now - centre(signal.values[right]))), float(now)


def _commonest(signal: Signal, part: slice) -> dict[str, Any]:
    shares, labels = _shares(signal, part), signal.categories or ()
    order = np.argsort(-shares, kind="stable")[:_MOST_CATEGORIES]
    return {"n": part.stop - part.start, "shares": {labels[i]: float(shares[i]) for i in order if shares[i]}}


def _shares(signal: Signal, part: slice) -> Floats:
    codes = signal.values[part].astype(np.int64)
    return np.bincount(codes, minlength=len(signal.categories or ())) / len(codes)


def _mix_change(subject: str, signal: Signal, left: slice, right: slice) -> Change:
    before, after = _shares(signal, left), _shares(signal, right)
    # With two categories a rise and a fall are the same news, and the rise reads better.
    growth = after - before
    code = int(np.argmax(growth) if growth.max() >= -growth.min() / 2 else np.argmin(growth))
    label, verb = (signal.categories or ())[code], "rose" if growth[code] > 0 else "fell"
    clause = f"{subject} = {label} {verb} from {before[code]:.0%} to {after[code]:.0%} of points"
    return Change("mix", float(before[code]), float(after[code]), clause)


class _Side(NamedTuple):
    n: int
    mean: float
    variance: float
    """Around its own line."""
    slope: float
    slope_variance: float
    middle: float

    @classmethod
    def of(cls, signal: Signal, part: slice) -> "_Side":
        middle, mean, inertia, slope = fit_line(signal.clean, signal.clock, part.start, part.stop)
        x, u = signal.clean[part], signal.clock[part]
        variance = float(np.sum((x - mean - slope * (u - middle)) ** 2)) / max(1, len(x) - 2)
        return cls(len(x), mean, variance, slope, variance / inertia if inertia else math.inf, middle)

    @property
    def sloped(self) -> bool:
        return self.slope**2 > _CLEAR * self.slope_variance

    def at(self, moment: float) -> float:
        return self.mean + self.slope * (moment - self.middle) if self.sloped else self.mean


def _numeric_change(
    subject: str, signal: Signal, left: slice, right: slice, kinds: dict[Kind, float], in_seconds: bool
) -> Change:
    if _waveform_alone(signal, left, right, kinds):
        was, now = (float(signal.raw[part].std()) for part in (left, right))
        return Change("shape", was, now, f"{subject} changed its waveform")
    old, new, moment = _Side.of(signal, left), _Side.of(signal, right), float(signal.clock[right.start])
    shift, jump = new.mean - old.at(new.middle), new.at(moment) - old.at(moment)
    strongest = max(kinds, key=lambda kind: kinds[kind])
    moved = shift**2 > _CLEAR * (old.variance / old.n + new.variance / new.n)
    moved = moved and not _leans_by_chance(signal.values[right], old, new, shift)
    if moved and max(kinds["level"], kinds["trend"]) >= _NAMED_SHARE * kinds[strongest]:
        bent = (new.slope - old.slope) ** 2 > _CLEAR * (old.slope_variance + new.slope_variance)
        if bent and (abs(jump) < abs(shift) / 2 or jump * shift < 0):
            per, unit = _time_unit(float(np.ptp(signal.clock[right]))) if in_seconds else (1.0, "point")
            was, now = (side.slope if side.sloped else 0.0 for side in (old, new))
            was, now = (old.slope, new.slope) if was == now else (was, now)
            clause = f"{subject}'s trend went from {was * per:+.3g} to {now * per:+.3g} per {unit}"
            return Change("trend", was, now, clause)
        was, now = _step(signal, left, right, old, jump if bent else shift)
        return Change("level", was, now, f"{subject} {_from_to(was, now)}")
    was, now = float(signal.values[left].std()), float(signal.values[right].std())
    ratio = (new.variance + 1e-300) / (old.variance + 1e-300)
    if (now - was) * (ratio - 1) <= 0:
        was, now = math.sqrt(old.variance), math.sqrt(new.variance)
    return Change("spread", was, now, f"{subject}'s spread {_from_to(was, now)}")


def _step(signal: Signal, left: slice, right: slice, old: _Side, size: float) -> tuple[float, float]:
    """The levels on each side of a step of about this size. A line is held to values that were seen."""
    was, now = _at_one_phase(_level, signal, left, right)
    latest = signal.values[left][-2 * LASTING :]
    edge = float(np.clip(old.at(float(signal.clock[right.start])), latest.min(), latest.max()))
    if old.sloped:
        was += edge - _level(signal.values[left])
    # On a slope, or beside a large spike, plain means would not show the step.
    if abs(now - was - size) > abs(size) / 4:
        after = signal.raw[right]
        was = edge + float(np.mean(after - signal.values[right]))
        now = float(np.clip(was + size, after.min(), after.max()))
    return was, now if now != was else was + size


def _leans_by_chance(x: Floats, old: _Side, new: _Side, shift: float) -> bool:
    """The first few points of a wider spread often lean one way. One far out the other way shows it up."""
    furthest_back = float(np.max((old.at(new.middle) - x) * math.copysign(1.0, shift)))
    wider = new.n < 4 * LASTING and new.variance > 4 * old.variance
    return wider and furthest_back > math.sqrt(_CLEAR * old.variance)


def _waveform_alone(signal: Signal, left: slice, right: slice, kinds: dict[Kind, float]) -> bool:
    """Whether the values that the user sent have kept their level and spread."""
    broke_cycle = signal.cycle_ahead is not None and kinds["spread"] > max(kinds["level"], kinds["trend"])
    if "shape" not in kinds and not broke_cycle:
        return False
    before, after = signal.raw[left], signal.raw[right]
    return bool(2 / 3 * before.std() < after.std() < 1.5 * before.std() > abs(after.mean() - before.mean()))


def _level(x: Floats) -> float:
    """The mean. Of a few points, without two at each extreme: a step often overshoots."""
    return float(np.sort(x)[2:-2].mean() if LASTING <= len(x) < 2 * LASTING else x.mean())


def _from_to(before: float, after: float) -> str:
    largest, size = max(abs(before), abs(after)), abs(after - before)
    # Three significant digits, or as many as it takes to tell the two apart.
    decimals = max(2 - _exponent(largest), 1 - _exponent(size))
    was, now = (_number(value, decimals) for value in (before, after))
    text = f"{'rose' if after > before else 'fell'} from {was} to {now}"
    relative = _relative(before, after)
    if relative is None or before < 0 or after < 0 or not 0.005 <= abs(relative) < 10:
        return text
    return f"{text} ({relative:+.0%})"


def _number(value: float, decimals: int) -> str:
    if -9 <= decimals <= 6:
        return f"{round(value, max(0, decimals)) + 0.0:,.{max(0, decimals)}f}"
    return f"{value:.{min(17, max(1, decimals + _exponent(abs(value)) + 1))}g}"


def _exponent(size: float) -> int:
    return math.floor(math.log10(size)) if size else 0


def _relative(before: float, after: float) -> float | None:
    relative = (after - before) / abs(before) if before else math.inf
    return relative if math.isfinite(relative) else None


def _time_unit(span: float) -> tuple[float, str]:
    units = [(86400.0, "day"), (3600.0, "hour"), (60.0, "minute")]
    return next((unit for unit in units if span >= unit[0] / 2), (1.0, "second"))
