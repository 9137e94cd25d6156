"""The one pure job that is done for each window: baseline → contrasts → segment → weigh → explain."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from segd.engine.detect.accounts import revisions
from segd.engine.detect.baseline import for_sentinel, plan_channels
from segd.engine.detect.calibration import depth_for
from segd.engine.detect.channels import Channel, Watch
from segd.engine.detect.hindsight import misplaced_steps, moved
from segd.engine.detect.job import Job, Outcome
from segd.engine.detect.offers import best_offer
from segd.engine.detect.places import whereabouts
from segd.engine.detect.proposals import RECHECKED, as_series
from segd.engine.detect.reading import Reading, read
from segd.engine.detect.slow import read_rollup
from segd.engine.detect.teeth import SMOOTHED, smoothed_if_due, without_teeth
from segd.engine.detect.weigh import weigh
from segd.engine.detect.window import Window
from segd.engine.history import Rollup
from segd.engine.history.buffer import CELLS, TIME
from segd.model.errors import InputError, PluginError
from segd.model.finding import Finding, Mark
from segd.numerics.durations import HOUR, WEEK
from segd.plugin.registry import Registry
from segd.plugin.segmenter import Segmenter

_MOST_CUTS = 4
"""In one job. The sentinel brings the next."""
_HALF_LIFE = (4096, 65536)
"""The memory halves in a week, held between these numbers of points."""


def run_job(
    job: Job, registry: Registry, suspended: frozenset[str] = frozenset(), shown: bool = True
) -> Outcome:
    """A plugin's fault is reported in the outcome, not raised.

    Unless the window's segmentation is `shown` to someone, it is made only where a finding could come of it.
    """
    outcome = Outcome(job.stream, job.stop, registry.monitor.begin(suspended))
    if all(np.isnan(column).all() for column in job.rows.T[CELLS:]):  # None of its fields is examined.
        return outcome
    try:
        _Examination(job, registry.configured(job.rule.segmenter), outcome).run(shown)
    except (InputError, PluginError) as error:
        return Outcome(job.stream, job.stop, outcome.report, error=str(error))
    return outcome


class _Examination:
    def __init__(self, job: Job, segmenter: Segmenter, outcome: Outcome) -> None:
        self._job, self._segmenter, self._outcome = job, segmenter, outcome
        self._window = Window(job.rows, job.start)
        self._marks = _in_reach(job)
        channels, self._knowledge = plan_channels(job)
        self._depth = depth_for(job.rule.sensitivity, len(channels), job.pace)
        self._remember = self._rows_to_remember()
        self._readings = self._read(channels)

    def run(self, shown: bool) -> None:
        job, outcome = self._job, self._outcome
        older = {mark.position for mark in job.marks}
        for _ in range(_MOST_CUTS):
            found = weigh(job, self._readings, self._marks, self._segmenter, RECHECKED + job.unwatched)
            if not self._accept(found):
                break
        if job.periodic:
            for step in list(misplaced_steps(job, self._readings, self._marks)):
                self._accept(moved(job, self._readings, self._marks, step, self._segmenter))
            self._segment_window(shown)
        if smoothed := smoothed_if_due(job):
            self._look_for_slow_change(smoothed, SMOOTHED)
        for rollup in job.past.coarse:
            self._look_for_slow_change(rollup, rollup.seconds)
        if self._readings:
            outcome.findings += revisions(job, self._readings, self._marks)
            outcome.places = whereabouts(self._readings, self._marks[-1]) if self._marks else {}
        # The last word on a field is then its newest cut's.
        outcome.findings.sort(key=lambda found: found.revises not in older)
        outcome.watches = [self._watch(reading) for reading in self._readings]
        if self._remember[1] > self._remember[0]:
            memories = {each.channel.name: each.memory for each in self._readings if not each.channel.follows}
            self._knowledge = replace(
                self._knowledge, memories=memories, remembered=job.start + self._remember[1]
            )
        ratios = {each.channel.name: each.fitted.ratio for each in self._readings if each.fitted.ratio != 1}
        is_same = ratios == self._knowledge.ratios
        outcome.knowledge = self._knowledge if is_same else replace(self._knowledge, ratios=ratios)

    def _rows_to_remember(self) -> tuple[int, int, float]:
        """The older half of a full window goes into the memory, since no cut will come there any more."""
        job, t = self._job, self._job.rows[:, TIME]
        first = max(0, self._knowledge.remembered - job.start)
        if not (job.periodic and job.start):
            return first, first, 0.0
        last = max(first, len(t) // 2)
        half_life = min(max(WEEK * len(t) / max(t[-1] - t[0], 1e-9), _HALF_LIFE[0]), _HALF_LIFE[1])
        return first, last, float((last - first) / half_life)

    def _read(self, channels: Iterable[Channel]) -> list[Reading]:
        memories = self._knowledge.memories
        readings = (
            read(self._window, channel, self._marks, self._depth, memories.get(channel.name), self._remember)
            for channel in channels
        )
        return [reading for reading in readings if reading]

    def _accept(self, found: Finding | None) -> bool:
        """Record a finding. If it is certain, read its fields again with the new cut, and return True."""
        if found is None:
            return False
        self._outcome.findings.append(found)
        if found.certain:
            others = [mark for mark in self._marks if mark.position != found.revises]
            self._marks = sorted([*others, found.mark], key=lambda mark: mark.position)
            fields = found.mark.moves.keys()
            self._readings = [
                self._read([each.channel])[0] if fields & {each.channel.field, each.channel.follows} else each
                for each in self._readings
            ]
        return found.certain

    def _segment_window(self, shown: bool) -> None:
        job, segmenter = self._job, self._segmenter
        plain = [reading for reading in self._readings if not reading.channel.follows]
        categorical = sum(each is not None for each in job.categories.values())
        if not (shown or segmenter.may_give_evidence(categorical)):
            return
        result = segmenter.run(as_series(self._window, plain, job.categories))
        self._outcome.cuts = result.cuts
        self._outcome.members = result.details.get("members") or {segmenter.name: result.cuts}
        if plain:
            offered, offers = best_offer(job, self._readings, self._marks, result, segmenter)
            self._knowledge = replace(self._knowledge, offers=offers)
            self._accept(offered)

    def _look_for_slow_change(self, rollup: Rollup, resolution: float) -> None:
        job, surveyed = self._job, self._knowledge.surveyed
        fresh = len(rollup) - int(np.searchsorted(rollup.t, surveyed.get(resolution, rollup.t[-1])))
        known = {mark.position: mark for mark in job.marks if mark.position < job.start}
        marks = [mark for _, mark in sorted((known | {mark.position: mark for mark in self._marks}).items())]
        dividing = without_teeth(marks, rollup)
        extents = {each.channel.name: each.memory.extent for each in self._readings}
        hourly = dict(self._knowledge.hourly)
        readings = read_rollup(
            job, rollup, dividing, self._depth, extents, hourly if resolution == HOUR else {}
        )
        found = weigh(job, readings, dividing, self._segmenter, fresh)
        self._accept(found if found and found.certain and not found.slight else None)
        self._knowledge = replace(
            self._knowledge, hourly=hourly, surveyed=surveyed | {resolution: float(job.rows[-1, TIME])}
        )

    def _watch(self, reading: Reading) -> Watch:
        start = min(reading.start, len(reading.rows) - 1)
        channel = for_sentinel(reading.fitted, float(reading.clock[-1]))
        position = self._job.start + int(reading.rows[start])
        return Watch(channel, position, float(reading.clock[start]), reading.gauge, reading.limits)


def _in_reach(job: Job) -> list[Mark]:
    """The cuts in the window, and each field's last one before it."""
    older = [mark for mark in job.marks if mark.position < job.start]
    last = {field: mark.position for mark in older for field in mark.moves}.values()
    return [mark for mark in older if mark.position in last] + list(job.marks[len(older) :])
