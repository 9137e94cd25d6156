"""Simulated streams: some in which nothing changes, and some that change once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from segd.arrays import Floats

Noise = Callable[[Generator, int], Floats]

LENGTH, CHANGE_AT, MARGIN = 2000, 1500, 50
DAY = 288


def autoregressive(rng: Generator, n: int, phi: float = 0.9) -> Floats:
    """AR(1) with unit variance."""
    x = rng.normal(size=n)
    x[1:] *= np.sqrt(1 - phi**2)
    for i in range(1, n):
        x[i] += phi * x[i - 1]
    return x


def seasonal(rng: Generator, n: int, period: float = DAY) -> Floats:
    return 3 * np.sin(2 * np.pi * np.arange(n) / period) + rng.normal(size=n)


def _phase(n: int, period: float) -> Floats:
    return np.arange(n) % period / period


def _volatile(rng: Generator, n: int) -> Floats:
    return rng.normal(size=n) * np.exp(0.4 * autoregressive(rng, n, 0.9))


def _queue(rng: Generator, n: int) -> Floats:
    """A server that is busy 80% of the time."""
    surplus = np.cumsum(rng.poisson(4, n) - 5)
    return 1.0 * (surplus - np.minimum(0, np.minimum.accumulate(surplus)))


def _unpunctual_job(rng: Generator, n: int) -> Floats:
    x = rng.normal(size=n)
    for due in range(100, n, 300):
        start = due + rng.integers(-15, 16)
        x[start : start + rng.integers(10, 26)] += 15
    return x


def _heap(rng: Generator, n: int) -> Floats:
    """Memory that fills up, and is collected after 120 to 220 points."""
    fills = [np.linspace(0, 30, length) for length in rng.integers(120, 221, n // 120 + 1)]
    return np.concatenate(fills)[:n] + rng.normal(0, 0.5, n)


def bursts(rng: Generator, n: int) -> Floats:
    """One in 100 points starts a burst, of some 7σ and 4 points on average."""
    x = rng.normal(size=n)
    for start in np.flatnonzero(rng.random(n) < 0.01):
        x[start : start + rng.geometric(1 / 4)] += rng.lognormal(2, 0.5)
    return x


def slow_requests(rng: Generator, n: int, share: float = 0.08) -> Floats:
    """Latencies of about 20, of which a share wait some 250 longer."""
    return rng.lognormal(3, 0.3, n) + (rng.random(n) < share) * rng.lognormal(5.5, 0.4, n)


def held(x: Floats, points: int) -> Floats:
    """As from a cache that is refreshed at every so many points."""
    return x[::points].repeat(points)[: len(x)]


class Quiet(NamedTuple):
    draw: Noise
    period: int = 0
    """Alerts count from the fourth cycle: nothing shows that a pattern repeats until it has."""


QUIET = {
    "Gaussian": Quiet(lambda rng, n: rng.normal(size=n)),
    "AR(1), φ = 0.9": Quiet(autoregressive),
    "Student t, 3 degrees": Quiet(lambda rng, n: rng.standard_t(3, n)),
    "Lognormal(3, 0.8)": Quiet(lambda rng, n: rng.lognormal(3, 0.8, n)),
    "Poisson(0.2)": Quiet(lambda rng, n: rng.poisson(0.2, n).astype(float)),
    "Quantised": Quiet(lambda rng, n: np.round(rng.normal(20.3, 0.25, n))),
    "Spikes of 15σ": Quiet(lambda rng, n: rng.normal(size=n) + 15 * (rng.random(n) < 0.002)),
    "Seasonal": Quiet(seasonal, DAY),
}

MORE_QUIET = {
    "Cron job": Quiet(lambda rng, n: rng.normal(size=n) + 20 * (_phase(n, 300) < 0.05), 300),
    "Cron job, early or late": Quiet(_unpunctual_job, 300),
    "Sawtooth": Quiet(lambda rng, n: rng.normal(size=n) + 30 * _phase(n, 437.3), 438),
    "Sawtooth, irregular": Quiet(_heap, 220),
    "Steady ramp": Quiet(lambda rng, n: rng.normal(size=n) + 0.01 * np.arange(n)),
    "Flag, on a timer": Quiet(lambda rng, n: 1.0 * (_phase(n, 150) < 0.4), 150),
    "Flag, at random": Quiet(lambda rng, n: np.cumsum(rng.random(n) < 0.02) % 2.0, 100),
    "Rare errors": Quiet(lambda rng, n: 1.0 * rng.poisson(0.01, n)),
    "Queue length": Quiet(_queue),
    "Seasonal counts": Quiet(lambda rng, n: 1.0 * rng.poisson(11 + 10 * np.sin(np.arange(n) / 50)), 315),
    "Cycle beyond the window": Quiet(lambda rng, n: seasonal(rng, n, 5000)),
    "AR(1), φ = 0.99": Quiet(lambda rng, n: autoregressive(rng, n, 0.99)),
    "AR(1) under white noise": Quiet(lambda rng, n: autoregressive(rng, n, 0.98) + rng.normal(size=n)),
    "Random walk": Quiet(lambda rng, n: np.cumsum(rng.normal(size=n))),
    "Moving average": Quiet(lambda rng, n: np.convolve(rng.normal(size=n + 14), np.ones(15), "valid")),
    "Bursts of volatility": Quiet(_volatile),
    "Frequent spikes": Quiet(slow_requests),
    "Held for 12 points": Quiet(lambda rng, n: held(rng.normal(30, 5, n), 12)),
    "Bursts of any length": Quiet(bursts),
}


class Change(NamedTuple):
    noise: Noise
    change: Callable[[Generator, Floats], Floats]
    most_delay: int

    def draw(self, rng: Generator) -> Floats:
        x = self.noise(rng, LENGTH)
        x[CHANGE_AT:] = self.change(rng, x[CHANGE_AT:])
        return x


_gaussian = QUIET["Gaussian"].draw

CHANGES = {
    "Step of 3σ": Change(_gaussian, lambda _, x: x + 3, 12),
    "Step of 1σ": Change(_gaussian, lambda _, x: x + 1, 50),
    "Spread × 3": Change(_gaussian, lambda _, x: x * 3, 30),
    "Step of 4σ in AR(1)": Change(autoregressive, lambda _, x: x + 4, 70),
    "Latency × 2": Change(lambda rng, n: rng.lognormal(3, 0.5, n), lambda _, x: x * 2, 35),
    "Poisson 0.2 to 1": Change(QUIET["Poisson(0.2)"].draw, lambda rng, x: 1.0 * rng.poisson(1, len(x)), 35),
    "Step of 3 on a cycle": Change(seasonal, lambda _, x: x + 3, 30),
}
