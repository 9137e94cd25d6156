"""A simulated shop with weeks behind it, whose database's disk is about to slow its checkout."""

import math
from typing import Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.clients import Producer
from segd.clients.control import Control

RATE = 5
"""Readings a second."""
LEAD_IN = 120
"""Seconds of readings from just before the demo began."""
NOTE_AT, FAULT_AT, FAULT_FOR = 3.0, 6.0, 20.0
"""In seconds, within each round."""

_SLOW_STEP = 300.0
_DAY = 86400.0
_WEEKS = 21 * _DAY
_ROUND = (300, 600)


class Metric(NamedTuple):
    host: str
    name: str
    usual: float
    noise: float
    """As a share of its level."""
    factor: float = 1.0
    """What a fault multiplies it by."""
    delay: float = 0.0
    """Seconds until the fault reaches it."""

    @property
    def stream(self) -> str:
        return f"{self.host}/{self.name}"

    @property
    def labels(self) -> dict[str, str]:
        service = "checkout" if self in FAST else "storefront"
        return {"host": self.host, "service": service}

    def level(self, t: Floats) -> Floats:
        """Busier by day, and less so at weekends."""
        weekend = (t // _DAY + 3) % 7 >= 5
        daylight = np.sin(math.pi * t / _DAY) ** 2
        levels: Floats = self.usual * (0.75 + np.where(weekend, 0.3, 0.5) * daylight)
        return levels

    def read(self, t: Floats, faulty: Any, random: np.random.Generator) -> Floats:
        return self.level(t) * np.where(faulty, self.factor, 1.0) * random.lognormal(0, self.noise, len(t))


FAST = (
    Metric("db-2", "disk_latency_ms", 4.0, 0.10, factor=9.0),
    Metric("db-2", "queue_depth", 12.0, 0.10, factor=4.0, delay=1.4),
    Metric("db-2", "cpu_percent", 35.0, 0.05),
    Metric("web-1", "checkout_ms", 180.0, 0.07, factor=2.6, delay=3.0),
    Metric("web-1", "basket_ms", 75.0, 0.07, factor=2.4, delay=4.0),
    Metric("web-1", "orders_per_s", 42.0, 0.05, factor=0.5, delay=5.6),
)
"""On two hosts. With more, a change in this computer's load would make it a crowd, and join the incident."""
SLOW = {
    Metric("cache-1", "hits_per_s", 900.0, 0.03, factor=0.35): [(5.2, 1.5)],
    Metric("search-1", "query_ms", 60.0, 0.04, factor=2.5): [(11.6, 1.5), (1.4, 1.0)],
    Metric("edge-1", "requests_per_s", 2400.0, 0.03): [],
}
"""A point every five minutes. Each has its past troubles: so many days ago, for so many hours."""


def load_the_past(control: Control, now: float) -> None:
    """The storefront's is examined, so that there are incidents to look back on."""
    random = np.random.default_rng()

    def batch(metric: Metric, t: Floats, faulty: Any = False) -> dict[str, Any]:
        values = metric.read(t, faulty, random).tolist()
        return {"stream": metric.stream, "labels": metric.labels, "t": t.tolist(), "values": values}

    t = np.arange(now - _WEEKS, now - LEAD_IN, 60.0)
    for metric in FAST:
        control.request("backfill", events=[batch(metric, t)], create=True)
    t = np.arange((now - _WEEKS) // _SLOW_STEP, now // _SLOW_STEP + 1) * _SLOW_STEP
    for metric, troubles in SLOW.items():
        faulty = [np.abs(t - now + days * _DAY) < hours * 1800 for days, hours in troubles]
        control.request("ingest", events=[batch(metric, t, np.any(faulty, axis=0))])
    control.request("flush", patience=300)


class Shop:
    """Plays the fault in rounds. They are uneven, or segd would learn to expect them."""

    def __init__(self, start: float, producer: Producer, control: Control) -> None:
        self._start, self._producer, self._control = start, producer, control
        self._random = np.random.default_rng()
        self._tick = -LEAD_IN * RATE
        self._round, self._release = 0, 2
        """The tick at which the present round began, and the deploy that it brings."""

    def play_until(self, seconds: float) -> None:
        while self._tick <= seconds * RATE:
            self._play(self._start + self._tick / RATE, (self._tick - self._round) / RATE)
            self._tick += 1

    def _play(self, t: float, in_round: float) -> None:
        for metric in FAST:
            self._send(metric, t, faulty=0 <= in_round - FAULT_AT - metric.delay < FAULT_FOR)
        if self._tick > 0 and t % _SLOW_STEP < 1 / RATE:
            for metric in SLOW:
                self._send(metric, t, faulty=False)
        if in_round == NOTE_AT:
            note = {"text": f"deploy 4.{self._release}", "t": t, "labels": {"service": "checkout"}}
            self._control.request("act", action="note", form=note | {"by": "the demo's pipeline"})
        elif in_round > 2 * FAULT_FOR:
            self._round += RATE * int(self._random.integers(*_ROUND))
            self._release += 1

    def _send(self, metric: Metric, t: float, faulty: bool) -> None:
        value = float(metric.read(np.array([t]), faulty, self._random)[0])
        self._producer.send(metric.stream, value, t, labels=metric.labels)
