"""Situations that need no calendar, most of them a few thousand points long."""

import numpy as np
from numpy.random import Generator

from benchmarks.situations.case import DAY, MINUTE, Case, Expected, clock, near
from segd.arrays import Floats


def _any_pace(rng: Generator, n: int) -> Floats:
    return clock(rng, n, rng.choice([1, 10, 15, MINUTE]))


def _place(rng: Generator) -> tuple[int, int]:
    """Where a change is, and how long its stream is."""
    at = int(rng.integers(500, 1500))
    return at, at + int(rng.integers(300, 600))


def _level(rng: Generator) -> float:
    return 10 ** rng.uniform(1, 3)


def escalation(rng: Generator) -> Case:
    """A small rise, and soon after a tenfold one."""
    at, n = _place(rng)
    second, level, rise = at + int(rng.integers(16, 40)), _level(rng), rng.uniform(0.14, 0.22)
    noise = rise / rng.uniform(3.5, 5)
    x = np.full(n, level)
    x[at:] *= 1 + rise
    x[second:] = top = level * rng.uniform(6, 15)
    cuts = [near(at, 3, 12), Expected(second - 1, second + 3, second + 5)]
    return Case({"latency": x * rng.normal(1, noise, n)}, _any_pace(rng, n), cuts, after={"latency": top})


def outages(rng: Generator) -> Case:
    """Five irregular outages within a day. Each is news, and so is each recovery."""
    spells = np.column_stack([rng.integers(90, 220, 5), rng.integers(20, 45, 5)])
    edges = rng.integers(200, 500) + np.cumsum(spells)
    n = edges[-1] + 300
    up = 1.0 - np.searchsorted(edges, np.arange(n), "right") % 2
    return Case({"up": up}, clock(rng, n, rng.choice([5, 15, 30])), [near(edge, 1, 12) for edge in edges])


def settling(rng: Generator) -> Case:
    """One rise that takes some points to settle. Its figures end up right."""
    at, n = _place(rng)
    level = _level(rng)
    top = level * rng.uniform(6, 14)
    x = top + (level - top) * np.exp(-np.maximum(np.arange(n) - at, 0) / rng.uniform(4, 8))
    x += rng.normal(0, level * rng.uniform(0.05, 0.12), n)
    return Case({"queue": x}, _any_pace(rng, n), [near(at, 5, 12)], after={"queue": top})


def second_field(rng: Generator) -> Case:
    """One field changes a few points after another. Both are named, by one cut or two."""
    at, n = _place(rng)
    levels = {"rpm": rng.uniform(30, 60), "bearing": rng.uniform(100, 200), "oil": 5.0}
    x = {name: rng.normal(level, rng.uniform(0.6, 1.2), n) for name, level in levels.items()}
    after = {name: levels[name] * rng.uniform(1.15, 1.35) for name in ("rpm", "bearing")}
    for name, start in zip(after, (at, at + rng.integers(8, 31)), strict=True):
        x[name][start:] += after[name] - levels[name]
    return Case(x, _any_pace(rng, n), [near(at, 3, 12)], others=1, after=after)


def brief_surge(rng: Generator) -> Case:
    """A few slow points, at many times anything seen in days."""
    step = rng.choice([2, 5, 10]) * MINUTE
    at = int(rng.uniform(7, 12) * DAY / step)
    n = at + 400
    x = _level(rng) * rng.normal(1, rng.uniform(0.05, 0.15), n)
    x[at : at + rng.integers(4, 7)] *= rng.uniform(20, 60)
    return Case({"errors": x}, clock(rng, n, step), [near(at, 1, 3)], others=1)


def two_speeds(rng: Generator) -> Case:
    """Builds with warm and cold caches. All get faster, are reverted, and get faster again."""
    edges = rng.integers(250, 500) + np.cumsum(rng.integers(150, 250, 3))
    n, warm = edges[-1] + 350, rng.uniform(600, 1200)
    cold = rng.random(n) < rng.uniform(0.35, 0.55)
    x = warm * (rng.normal(1, rng.uniform(0.03, 0.05), n) + cold * rng.uniform(0.2, 1.6, n))
    x -= warm * rng.uniform(0.24, 0.32) * (np.searchsorted(edges, np.arange(n), "right") % 2)
    t = clock(rng, n, rng.choice([10, 30, 60]) * MINUTE)
    return Case({"build": x}, t, [near(edge, 15, 100) for edge in edges])


def relation(rng: Generator) -> Case:
    """Flow has followed the valve, and stops doing so. Neither changes by itself."""
    at, n = _place(rng)
    valve, own = rng.normal(size=(2, n))
    tie = rng.choice([-1, 1]) * rng.uniform(0.95, 0.995) * (np.arange(n) < at)
    flow = tie * valve + np.sqrt(1 - tie**2) * own
    x = {"valve": 50 + rng.uniform(3, 8) * valve, "flow": _level(rng) * (1 + 0.08 * flow)}
    return Case(x, _any_pace(rng, n), [near(at, 15, 60)])


def paired_categories(rng: Generator) -> Case:
    """Two regions swap their backends. Each field's shares stay as they were.

    Only a plugin can see this, and it sees the whole window every 1,024 points at most.
    """
    at, n = _place(rng)
    n += 1024
    region = rng.integers(2, size=n)
    backend = region ^ (np.arange(n) >= at) ^ (rng.random(n) < rng.uniform(0, 0.1))
    x = {"region": [("east", "west")[i] for i in region], "backend": [("blue", "green")[i] for i in backend]}
    return Case(x, _any_pace(rng, n), [near(at, 15, 1024 + 60)])


def young_step(rng: Generator) -> Case:
    """A step of 8σ at point 45."""
    at, n = 45, int(rng.integers(150, 400))
    x = rng.normal(size=n) + rng.choice([-8, 8]) * (np.arange(n) >= at)
    x = _level(rng) * (1 + rng.uniform(0.02, 0.08) * x)
    return Case({"value": x}, _any_pace(rng, n), [near(at, 2, 30)])


def lone_spikes(rng: Generator) -> Case:
    """One huge point, and elsewhere two in a row. Neither is a change."""
    at, n = _place(rng)
    x = _level(rng) * rng.normal(1, rng.uniform(0.02, 0.1), n)
    for start, length in zip((at - rng.integers(100, 400), at), rng.permutation([1, 2]), strict=True):
        x[start : start + length] *= 10 ** rng.uniform(1, 3)
    return Case({"value": x}, _any_pace(rng, n))


def step_after_spikes(rng: Generator) -> Case:
    """Huge spikes must not deafen a stream to a plain step."""
    at, n = _place(rng)
    level, noise = _level(rng), rng.uniform(0.04, 0.08)
    top = level * (1 + noise * rng.uniform(6, 12))
    x = np.where(np.arange(n) < at, level, top) + rng.normal(0, level * noise, n)
    for start in rng.choice(np.arange(100, at - 50, 20), rng.integers(3, 7), replace=False):
        x[start : start + rng.integers(1, 3)] *= rng.uniform(20, 100)
    return Case({"value": x}, _any_pace(rng, n), [near(at, 3, 12)], after={"value": top})


def one_more(rng: Generator) -> Case:
    """A count goes from 9 to 10, or the like: too small to matter."""
    at, n = _place(rng)
    return Case({"workers": rng.integers(9, 15) + 1.0 * (np.arange(n) >= at)}, _any_pace(rng, n))


def tiny_step(rng: Generator) -> Case:
    """0.000226 becomes 0.000237, or the like, on a stream that has ranged up to 1: too small to matter."""
    at, n = _place(rng)
    x = rng.uniform(1e-4, 4e-4) * rng.normal(1, rng.uniform(0.002, 0.008), n)
    x[at:] *= rng.uniform(1.03, 1.06)
    busy = rng.integers(50, 200) + np.arange(rng.integers(30, 100))
    x[busy] = rng.uniform(0.2, 1, len(busy))
    return Case({"load": x}, _any_pace(rng, n), judged_from=at - 50)


KINDS = (
    escalation,
    outages,
    settling,
    second_field,
    brief_surge,
    two_speeds,
    relation,
    paired_categories,
    young_step,
    lone_spikes,
    step_after_spikes,
    one_more,
    tiny_step,
)
