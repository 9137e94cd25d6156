"""Situations that a stream's long history decides: seasons, habits and slow drifts."""

import numpy as np
from numpy.random import Generator

from benchmarks.situations.case import DAY, HOUR, MINUTE, MONDAY, Case, Expected, clock, near
from benchmarks.streams import autoregressive
from segd.arrays import Floats, Ints

WEEKS_KNOWN = 15 * DAY
"""Each day of the week has been seen twice."""
DAYS_KNOWN = 3 * DAY
VISITS_KNOWN = 15


def _days(rng: Generator, days: float, steps: list[int]) -> Floats:
    step = rng.choice(steps)
    return clock(rng, int(days * DAY / step), step)


def _row(t: Floats, elapsed: float) -> int:
    return int(np.searchsorted(t, t[0] + elapsed))


def _weekend(t: Floats) -> Floats:
    return 1.0 * ((t - MONDAY) // DAY % 7 >= 5)


def _wander(rng: Generator, t: Floats, seconds: float) -> Floats:
    """Noise of unit variance that remembers for so long."""
    return autoregressive(rng, len(t), np.exp((t[0] - t[1]) / seconds))


def _demand(rng: Generator, t: Floats) -> Floats:
    """Up to about 1: a morning and an afternoon peak, quiet nights, and lighter weekends."""
    hour, morning = t % DAY / HOUR, rng.uniform(9.5, 11.5)
    peaks = [(morning, 0.8), (morning + rng.uniform(5, 6), rng.uniform(0.6, 0.8))]
    day = sum(height * np.exp(-0.5 * ((hour - peak) / 2.3) ** 2) for peak, height in peaks)
    return (rng.uniform(0.12, 0.2) + day) * (1 - rng.uniform(0.3, 0.5) * _weekend(t))


def deploy(rng: Generator) -> Case:
    """Latency follows daily and weekly traffic, and a deploy adds about a fifth."""
    t = _days(rng, 21, [MINUTE, 2 * MINUTE, 5 * MINUTE])
    at = _row(t, rng.uniform(16, 19) * DAY)
    noise = rng.normal(0, rng.uniform(0.02, 0.035), len(t)) + 0.013 * _wander(rng, t, 15 * MINUTE)
    x = rng.uniform(40, 300) * (1 + rng.uniform(0.08, 0.16) * _demand(rng, t)) * np.exp(noise)
    x[at:] *= rng.uniform(1.18, 1.3)
    return Case({"latency": x}, t, [near(at, 5, 20)], judged_from=_row(t, WEEKS_KNOWN))


def traffic(rng: Generator) -> Case:
    """Daily and weekly traffic, read often. Nothing happens."""
    t = _days(rng, 22, [10, 15, 30])
    mood = np.exp(rng.uniform(0.015, 0.035) * _wander(rng, t, 80 * MINUTE))
    x = 1.0 * rng.poisson(rng.uniform(800, 3000) * _demand(rng, t) * mood)
    return Case({"requests": x}, t, judged_from=_row(t, WEEKS_KNOWN))


def weekends(rng: Generator) -> Case:
    """Latency that is low each weekend. Monday is no regression."""
    t = _days(rng, 42, [5 * MINUTE, 10 * MINUTE, 15 * MINUTE])
    x = rng.uniform(100, 800) * (1 - rng.uniform(0.4, 0.65) * _weekend(t))
    x *= rng.lognormal(0, rng.uniform(0.07, 0.14), len(t))
    return Case({"p95": x}, t, judged_from=_row(t, WEEKS_KNOWN))


def _local_hour(rng: Generator, t: Floats) -> Floats:
    """The clocks change, either way, on a night in the third week."""
    change = t[0] + rng.integers(14, 21) * DAY + 2 * HOUR
    return (t / HOUR + rng.choice([-1, 1]) * (t >= change)) % 24


def summer_time(rng: Generator) -> Case:
    """A daily cycle moves by an hour. That is worth one alert at most."""
    t = _days(rng, 26, [2 * MINUTE, 5 * MINUTE, 10 * MINUTE])
    cycle = np.sin(2 * np.pi * (_local_hour(rng, t) / 24 + rng.random()))
    x = 1.0 * rng.poisson(rng.uniform(200, 1000) * (1 + rng.uniform(0.6, 0.85) * cycle))
    return Case({"visits": x}, t, others=1, judged_from=_row(t, DAYS_KNOWN))


def office_hours(rng: Generator) -> Case:
    """Sharp opening hours move by an hour. That too is worth one alert at most."""
    t = _days(rng, 26, [2 * MINUTE, 5 * MINUTE, 10 * MINUTE])
    hour = _local_hour(rng, t)
    is_open = (hour >= rng.integers(7, 10)) & (hour < rng.integers(16, 20))
    x = 1.0 * rng.poisson(rng.uniform(30, 100) * np.where(is_open, rng.uniform(4, 10), 1))
    return Case({"sessions": x}, t, others=1, judged_from=_row(t, DAYS_KNOWN))


def growth(rng: Generator) -> Case:
    """The sessions of a working week are multiplied for good. The weeks after it bring no more news."""
    t = _days(rng, 40, [MINUTE, 2 * MINUTE, 5 * MINUTE])
    at, hour = _row(t, rng.uniform(16, 23) * DAY), t % DAY / HOUR
    is_open = (hour >= rng.integers(7, 10)) & (hour < rng.integers(16, 20)) & (_weekend(t) == 0)
    rate = rng.uniform(50, 100) * np.where(is_open, rng.uniform(4, 10), 1)
    rate[at:] *= rng.uniform(1.8, 3) ** rng.choice([-1, 1])
    x = 1.0 * rng.poisson(rate)
    return Case({"sessions": x}, t, [near(at, 5, 20)], others=1, judged_from=_row(t, WEEKS_KNOWN))


def _backups(rng: Generator, skipped: int | None = None) -> tuple[Floats, Floats, float]:
    """Times, a disk's load, and how long after midnight its unpunctual backup is due."""
    t = _days(rng, 13, [30, MINUTE, 2 * MINUTE])
    due, length, height = rng.uniform(1, 5) * HOUR, rng.uniform(25, 40) * MINUTE, rng.uniform(50, 100)
    x = rng.uniform(1, 2) * rng.lognormal(0, 0.15, len(t))
    for night in set(range(13)) - {skipped}:
        start = night * DAY + due + rng.uniform(-4, 4) * MINUTE
        rows = np.arange(_row(t, start), _row(t, start + length * rng.uniform(0.9, 1.1)))
        x[rows] += height * rng.normal(1, 0.09, len(rows))
    return t, x, due


def nightly_job(rng: Generator) -> Case:
    """A nightly backup, and one day a lasting rise that is far lower than it."""
    t, x, _ = _backups(rng)
    at = _row(t, rng.integers(8, 11) * DAY + rng.uniform(8, 22) * HOUR)
    x[at:] += rng.uniform(6, 15)
    return Case({"disk": x}, t, [near(at, 3, 12)], judged_from=_row(t, DAYS_KNOWN))


def missed_job(rng: Generator) -> Case:
    """One night the backup does not run."""
    night = int(rng.integers(8, 11))
    t, x, due = _backups(rng, skipped=night)
    cut = Expected(*(_row(t, night * DAY + due + minutes * MINUTE) for minutes in (-8, 40, 60)))
    return Case({"disk": x}, t, [cut], others=1, judged_from=_row(t, DAYS_KNOWN))


def _leaked(t: Floats, start: float, hourly: float) -> Floats:
    return hourly * np.maximum(t - t[0] - start, 0) / HOUR


def leak(rng: Generator) -> Case:
    """Memory starts to grow by some 4 MB an hour, under a daily swing of some 50 MB."""
    t, start = _days(rng, 21, [MINUTE, 2 * MINUTE, 5 * MINUTE]), rng.uniform(16, 17.5) * DAY
    x = rng.uniform(800, 1600) + rng.uniform(40, 70) * _demand(rng, t) + _leaked(t, start, rng.uniform(3, 6))
    x += rng.normal(0, 4, len(t)) + rng.uniform(5, 9) * _wander(rng, t, 20 * MINUTE)
    cut = Expected(*(_row(t, start + hours * HOUR) for hours in (-12, 18, 36)))
    return Case({"memory": x}, t, [cut], others=1, judged_from=_row(t, WEEKS_KNOWN))


def slow_leak(rng: Generator) -> Case:
    """One-second data, in which an hour's growth is a quarter of the noise. Only rollups show it."""
    start, noise = rng.uniform(2, 2.5) * DAY, rng.uniform(10, 20)
    t = _days(rng, start / DAY + 1.25, [1])
    x = rng.uniform(600, 1200) + _leaked(t, start, noise * rng.uniform(0.2, 0.35))
    x += noise * (0.6 * rng.normal(size=len(t)) + 0.8 * _wander(rng, t, 3 * MINUTE))
    cut = Expected(*(_row(t, start + hours * HOUR) for hours in (-6, 12, 24)))
    return Case({"memory": x}, t, [cut], others=1, judged_from=_row(t, DAY))


def _machine(rng: Generator) -> tuple[Floats, Floats, Ints]:
    """Amps and vibration in each of the stays idle, run, load, idle and so on, and each stay's first row."""
    rounds = rng.integers(21, 25)
    amps = np.tile([rng.uniform(1, 4), rng.uniform(16, 22), rng.uniform(33, 40)], rounds)
    return amps, amps * rng.uniform(0.04, 0.05), np.cumsum([0, *rng.integers(140, 400, len(amps))])


def _sensed(rng: Generator, amps: Floats, vibration: Floats, starts: Ints) -> dict[str, Floats]:
    stays = np.diff(starts)
    return {
        "amps": rng.normal(np.repeat(amps, stays), rng.uniform(0.3, 0.7)),
        "vibration": rng.normal(np.repeat(vibration, stays), rng.uniform(0.05, 0.1)),
    }


def modes(rng: Generator) -> Case:
    """A machine goes idle, run, load, at no fixed pace. Then its vibration under load rises by half."""
    amps, vibration, starts = _machine(rng)
    worn = len(amps) - 4
    vibration[worn::3] *= rng.uniform(1.4, 1.7)
    x, t = _sensed(rng, amps, vibration, starts), clock(rng, starts[-1], rng.choice([1, 10, 30]))
    return Case(x, t, [near(starts[worn], 3, 20)], others=3, judged_from=int(starts[3 * VISITS_KNOWN]))


def new_level(rng: Generator) -> Case:
    """The same machine stays once at a level between two that it knows. The return may be news too."""
    amps, vibration, starts = _machine(rng)
    odd, share = len(amps) - 5, rng.uniform(0.35, 0.65)
    for levels in amps, vibration:
        levels[odd] = levels[0] + share * (levels[1] - levels[0])
    x, t = _sensed(rng, amps, vibration, starts), clock(rng, starts[-1], rng.choice([1, 10, 30]))
    return Case(x, t, [near(starts[odd], 3, 20)], others=1, judged_from=int(starts[3 * VISITS_KNOWN]))


KINDS = (
    deploy,
    traffic,
    weekends,
    summer_time,
    office_hours,
    growth,
    nightly_job,
    missed_job,
    leak,
    slow_leak,
    modes,
    new_level,
)
