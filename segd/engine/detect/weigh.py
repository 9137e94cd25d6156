"""Decides which of a segmenter's cuts stand out from the stream's own noise.

Plugins say where a person would draw cuts. Whether that is news, given that the same stream is tested
again and again, is decided here and nowhere else.
"""

import math
from bisect import insort
from collections.abc import Mapping
from typing import NamedTuple

from segd.config.streams import Sensitivity
from segd.engine.detect.evidence import LASTING
from segd.engine.detect.habits import is_undone
from segd.engine.detect.job import Job
from segd.engine.detect.prepare import Signal
from segd.engine.detect.trials import evidence_by_kind
from segd.engine.schedule.plan import FIRST_LOOK
from segd.model.segmentation import Kind

THRESHOLDS: dict[Sensitivity, float] = {"low": 50.0, "normal": 34.0, "high": 26.0}
"""The evidence that confirms a cut."""
PROVISIONAL = 0.7
"""The share of the threshold that makes a cut provisional."""

_YOUNG = 256
"""For this many points, a confirmed cut can still move."""
_FURTHEST_MOVE = 64
_GAIN_TO_MOVE = 4.0


class Verdict(NamedTuple):
    start: int
    cut: int
    stop: int
    evidence: float
    """That of the clearest field, less the price of having tried them all."""
    by_field: dict[str, dict[Kind, float]]
    certain: bool = False
    moved_from: int | None = None
    second_look: bool = False


def oldest_new_cut(job: Job) -> int:
    """A cut in the window's older half has had its chance. Trying it again would only invite a fluke."""
    n = len(job.rows)
    return max(min(FIRST_LOOK, n // 4) if job.start else FIRST_LOOK, min(n // 2, n - _YOUNG))


def confidence(evidence: float) -> float:
    """Rises with evidence: 0.67 where a cut turns provisional, 0.89 where it is confirmed, 0.99 at 63."""
    return evidence**4 / (evidence**4 + 20.0**4)


class Scales:
    """Weighs the cuts of one window."""

    def __init__(self, job: Job, signals: list[Signal], kinds: Mapping[int, Kind]) -> None:
        self._signals = signals
        self._kinds = kinds
        self._n = len(job.rows)
        self._oldest = oldest_new_cut(job)
        self._threshold = THRESHOLDS[job.rule.sensitivity]
        self._confirmed = list(job.confirmed)
        self._first = 0
        self._verdicts: dict[tuple[int, ...], Verdict] = {}

    def weigh(self, proposed: list[int]) -> list[Verdict]:
        """The cuts that are new, or in a better place. Each certain one is known when the next is judged."""
        # What a stream does while it starts up is not its noise.
        self._first = max((row for row in proposed if row < FIRST_LOOK), default=0)
        verdicts = self._moves(proposed)
        while True:
            standing = self._standing(self._fresh(proposed))
            certain = next((verdict for verdict in standing if verdict.certain), None)
            if certain is None:
                return verdicts + standing
            verdicts.append(certain)
            insort(self._confirmed, certain.cut)

    def _fresh(self, proposed: list[int]) -> list[int]:
        fresh: list[int] = []
        for row in proposed:
            # Just before a confirmed cut is where that same change may turn out to have begun.
            taken = any(-LASTING < cut - row <= _FURTHEST_MOVE for cut in self._confirmed)
            if taken or row < max(self._oldest, fresh[-1] + LASTING if fresh else 0):
                continue
            if not self._is_aftershock(row):
                fresh.append(row)
        return fresh

    def _is_aftershock(self, row: int) -> bool:
        """A change may take a while to settle. Until it has, only its undoing is news."""
        *_, start, cut = 0, 0, *(cut for cut in self._confirmed if cut < row)
        if not cut or row - cut >= FIRST_LOOK:
            return False
        rows = (max(start, cut - FIRST_LOOK), cut, row, min(self._n, row + FIRST_LOOK))
        return not any(is_undone(signal, rows) for signal in self._signals)

    def _standing(self, candidates: list[int]) -> list[Verdict]:
        """Drop the weakest candidate until all the rest stand out."""
        while candidates:
            verdicts = [self._judge(row, self._confirmed, candidates) for row in candidates]
            weakest = min(verdicts, key=lambda verdict: verdict.evidence)
            if weakest.evidence >= PROVISIONAL * self._threshold:
                return verdicts
            candidates.remove(weakest.cut)
        return []

    def _moves(self, proposed: list[int]) -> list[Verdict]:
        moves = []
        for i, old in enumerate(self._confirmed):
            new = min(proposed, key=lambda row: abs(row - old), default=old)
            others = self._confirmed[:i] + self._confirmed[i + 1 :]
            if self._n - old > _YOUNG or abs(new - old) > _FURTHEST_MOVE:
                continue
            if new == old and self._kinds.get(new) != "trend":
                continue
            if any(min(old, new) - LASTING < row < max(old, new) + LASTING for row in others):
                continue
            later = [row for row in proposed if row >= max(old, new) + LASTING]
            moved, stayed = self._judge(new, others, later), self._judge(old, others, later)
            # If the old place holds up beside the new one, these are two changes.
            beside = self._judge(old, others, [new, *later]).evidence if abs(new - old) >= LASTING else 0.0
            if beside >= PROVISIONAL * self._threshold:
                continue
            if moved.evidence > stayed.evidence + max(_GAIN_TO_MOVE, stayed.evidence / 10):
                self._confirmed[i] = new
                moves.append(moved._replace(moved_from=old))
            elif self._kinds.get(new) == "trend" and moved.evidence >= self._threshold:
                # The start of a ramp looks like a small step until more of it has come.
                moves.append(moved._replace(moved_from=old, second_look=True))
        return moves

    def _judge(self, cut: int, confirmed: list[int], candidates: list[int]) -> Verdict:
        stop = min((row for row in confirmed + candidates if row > cut), default=self._n)
        earlier = [row for row in confirmed if self._first < row < cut]
        rows = (self._first, *earlier, cut, stop)
        if rows not in self._verdicts:
            with_shape = self._kinds.get(cut) == "shape"
            by_field = {signal.name: evidence_by_kind(signal, rows, with_shape) for signal in self._signals}
            strongest = max((value for kinds in by_field.values() for value in kinds.values()), default=0.0)
            evidence = max(0.0, strongest - 2 * math.log(len(by_field)))
            certain = evidence >= self._threshold and stop - cut >= LASTING
            self._verdicts[rows] = Verdict(rows[-3], cut, stop, evidence, by_field, certain)
        return self._verdicts[rows]
