"""Tells the sentinel what to expect, from the points since the last confirmed cut."""

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.evidence import fit_line, persistence, residuals
from segd.engine.detect.prepare import Signal
from segd.engine.schedule import sentinel
from segd.engine.schedule.sentinel import Forecast

_FEWEST_FOR_A_SLOPE = 64
_BLOCK = 16


def forecast(signals: list[Signal], since: int, until: int) -> Forecast:
    ahead = max((len(signal.cycle_ahead) for signal in signals if signal.cycle_ahead is not None), default=0)
    codes = 1 + max(len(signal.categories or ()) for signal in signals)
    model = np.zeros((len(signals), len(sentinel.COLUMNS)))
    cycle = np.zeros((len(signals), ahead), dtype=np.float32)
    surprise = np.full((len(signals), codes), np.nan, dtype=np.float32)
    for i, signal in enumerate(signals):
        start, stop = signal.point(since), signal.point(until)
        if stop - start < 2:
            surprise[i] = 0.0  # Nothing is known, so nothing is surprising.
        elif signal.categories is not None:
            surprise[i] = _surprise(signal.clean[start:stop], codes)
        else:
            _fit(model[i], signal, start, stop)
            if signal.cycle_ahead is not None:
                cycle[i] = signal.cycle_ahead
    return Forecast(model, cycle, surprise)


def _fit(model: Floats, signal: Signal, start: int, stop: int) -> None:
    x, u, bounds = signal.clean, signal.clock, np.array([start, stop])
    middle, mean, _, slope = fit_line(x, u, start, stop)
    r = residuals(x, u, bounds)
    phi = persistence(r, bounds)
    innovations = r[start + 1 :] - phi * r[start:-1]
    slope = slope if stop - start >= _FEWEST_FOR_A_SLOPE else 0.0
    level = mean + slope * (u[-1] - middle)
    model[sentinel.SLOPE] = slope * (u[-1] - u[start]) / (signal.rows[-1] - signal.rows[start])
    model[sentinel.LEVEL] = level + model[sentinel.SLOPE]
    model[sentinel.PERSISTENCE] = phi
    model[sentinel.SCALE] = np.sqrt(innovations @ innovations / len(innovations))
    if model[sentinel.SCALE] and len(innovations) >= _BLOCK**2:
        sums = innovations[len(innovations) % _BLOCK :].reshape(-1, _BLOCK).sum(axis=1)
        ratio = np.sqrt(sums @ sums / len(innovations)) / model[sentinel.SCALE]
        model[sentinel.WANDER] = max(0.0, ratio - 1 - 1 / np.sqrt(len(sums)))
    model[sentinel.RESIDUAL] = x[stop - 1] - level


def _surprise(codes: Floats, count: int) -> Floats:
    seen = np.bincount(codes.astype(np.int64), minlength=count)
    shares = seen / len(codes)
    bits = -np.log((seen + 0.5) / len(codes))
    centred = bits - shares @ bits
    # Equally common categories are equally surprising, and the floor keeps rounding from being an alarm.
    return np.asarray(centred / max(0.5, float(np.sqrt(shares @ centred**2))))
