"""When a job is given the stream's rollups. Reading and fitting them costs as much as several windows."""

import math
from functools import lru_cache

from segd.engine.detect.baseline import REFIT, periods_of
from segd.engine.detect.channels import LATENESS
from segd.engine.detect.job import Job, Past
from segd.engine.history import History
from segd.engine.history.buffer import TIME

_BUCKETS_A_SEASON = 288
"""Five minutes, for a day: fine enough for a nightly job, and cheap to fit."""
_FEWEST_A_SEASON = 4
"""Points."""
_COARSER = 8
"""A rollup is searched if its buckets hold this many points. The window's own contrasts cover the rest."""
_FRESH_BUCKETS = 12
_FEWEST_BUCKETS = 48
"""Two days of hours. In fewer, a daily swing cannot yet be told from a leak."""


@lru_cache
def resolution_for(period: float, resolutions: tuple[float, ...]) -> float:
    """The one at which a season is fitted."""
    return min(resolutions, key=lambda seconds: abs(math.log(seconds * _BUCKETS_A_SEASON / period)))


def next_survey(job: Job, history: History) -> int | None:
    """The position by which the rollups are due to be searched or fitted. A routine look can take weeks."""
    period, pace = periods_of(job.rule)[0], job.pace
    waits = [2 * _FRESH_BUCKETS * each for each in history.resolutions if _COARSER * pace <= each]
    # Only a rollup spans the hours for which an unpunctual edge is in doubt. Then the finest sets the wait.
    if not any(season.axis[LATENESS] for season in job.knowledge.seasons.values()):
        del waits[:-1]
    waits += [REFIT * period] if history.resolutions and _FEWEST_A_SEASON * pace <= period else []
    return job.stop + math.ceil(min(waits) / pace) if waits and pace else None


def past_for(job: Job, history: History) -> Past:
    period, now, pace = periods_of(job.rule)[0], job.rows.item(-1, TIME), job.pace
    age = now - history.learnt_since
    resolutions, knowledge = history.resolutions, job.knowledge
    if not resolutions:
        return Past()
    fitting = resolution_for(period, resolutions)
    # A young stream's seasons are fitted often, since each cycle adds much to what is known.
    since = now - knowledge.fitted
    ripe = any(age - since < 2 * each <= age for each in periods_of(job.rule))
    stale = ripe or since > min(REFIT * period, age / 8)
    seasonal = history.series(fitting) if stale and age >= 2 * period >= 2 * _FEWEST_A_SEASON * pace else None
    coarse = [
        history.series(seconds).without_backfill()  # A change in it is no news.
        for seconds in resolutions
        if (job.periodic or now - knowledge.surveyed.get(seconds, -math.inf) >= 2 * _FRESH_BUCKETS * seconds)
        and max(fitting, _COARSER * pace) <= seconds <= age / _FEWEST_BUCKETS
        and now - knowledge.surveyed.get(seconds, -math.inf) >= _FRESH_BUCKETS * seconds
    ]
    return Past(seasonal, tuple(rollup for rollup in coarse if len(rollup) >= _FEWEST_BUCKETS))
