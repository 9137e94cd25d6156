"""What the streams of a fleet send: noise, or real metrics. Either has a standard deviation of 1."""

import numpy as np
import pandas as pd


class Noise:
    def __init__(self):
        self._rng = np.random.default_rng(0)

    def take(self, streams, count):
        """The next `count` points of each of these streams."""
        return self._rng.normal(size=(len(streams), count))


class Servers:
    """The columns of the `servers` suite, each played by many streams from different offsets."""

    def __init__(self, data, most_streams):
        tables = [pd.read_csv(file).drop(columns="time") for file in sorted(data.glob("servers/*.csv.gz"))]
        if not tables:
            raise SystemExit(f"--data: there is no servers/*.csv.gz in {data}")
        columns = [x.to_numpy() / (x.std() or 1.0) for table in tables for _, x in table.items()]
        lengths = np.array([len(x) for x in columns])
        played = np.arange(most_streams) % len(columns)
        self._values = np.concatenate(columns)
        self._starts, self._lengths = (np.cumsum(lengths) - lengths)[played], lengths[played]
        self._places = np.random.default_rng(0).integers(self._lengths // 2)

    def take(self, streams, count):
        places = (self._places[streams, None] + np.arange(count)) % self._lengths[streams, None]
        self._places[streams] += count
        return self._values[self._starts[streams, None] + places]
