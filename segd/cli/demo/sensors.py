"""Simulated sensors, one for each main plugin. Each goes from one regime to the next at random moments."""

from collections.abc import Callable, Iterator
from itertools import count
from random import Random
from typing import NamedTuple

Reading = dict[str, float | str]

RATE = 10
"""Readings a second."""
HISTORY = 30 * RATE
"""The readings from before the demo began, which hold no change."""
QUIET = 60 * RATE
"""And those after it, while the shop has the stage."""
_REGIME = (18 * RATE, 40 * RATE)


class Sensor(NamedTuple):
    stream: str
    about: str
    read: Callable[[int, Random], Reading]
    """A reading in the regime of this number."""


def _boiler(regime: int, random: Random) -> Reading:
    return {"temperature": random.gauss((71.0, 78.0, 66.0, 74.0, 83.0)[regime % 5], 0.8)}


def _pump(regime: int, random: Random) -> Reading:
    return {"rpm": random.gauss(1450, 12), "pressure": random.gauss((4.2, 3.4, 4.8)[regime % 3], 0.1)}


def _requests(regime: int, random: Random) -> Reading:
    share = (0.1, 0.3, 0.05, 0.2)[regime % 4]
    return {"count": sum(random.random() < share for _ in range(200))}


def _payments(regime: int, random: Random) -> Reading:
    weights = ((93, 6, 1), (35, 5, 60), (93, 6, 1), (30, 68, 2))[regime % 4]
    return {"result": random.choices(["paid", "declined", "timeout"], weights)[0]}


def _bridge(regime: int, random: Random) -> Reading:
    lorry = 40.0 * (random.random() < 0.01)
    return {"strain": random.gauss((120.0, 145.0, 112.0, 160.0)[regime % 4], 3.0) + lorry}


def _motor(regime: int, random: Random) -> Reading:
    return {"vibration": random.gauss(0.0, (0.4, 2.0)[regime % 2])}


SENSORS = (
    Sensor("demo/dp/boiler", "a temperature whose set point moves", _boiler),
    Sensor("demo/dns/pump", "two fields, of which only the pressure changes", _pump),
    Sensor("demo/loglinear/requests", "counts whose rate changes", _requests),
    Sensor("demo/dassa/payments", "categories whose mix changes", _payments),
    Sensor("demo/scalespace/bridge", "strain from jams; the spikes of lorries are no change", _bridge),
    Sensor("demo/consensus/motor", "vibration whose spread changes, but not its mean", _motor),
)


def simulate(sensor: Sensor, random: Random) -> Iterator[tuple[int, Reading]]:
    """Each reading, with its regime. The sensors' first changes come two seconds apart."""
    length = HISTORY + QUIET + 2 * RATE * (1 + SENSORS.index(sensor))
    for regime in count():
        for _ in range(length):
            yield regime, sensor.read(regime, random)
        length = random.randint(*_REGIME)
