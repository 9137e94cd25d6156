import json
from pathlib import Path

import numpy as np
from pydantic import Field

import segd


class Jump(segd.Segmenter):
    name = "jump"
    sigmas: float = Field(5.0, gt=0)

    def segment(self, series):
        n, left = len(series), np.arange(1, len(series))
        assert series.values.shape == series.original.shape == (len(series.t), len(series.fields))
        assert series.codes.shape == (n, len(series.categories))
        assert series.noise.min() > 0 and series.live in (True, False)
        z = abs(series.standardised.cumsum(axis=0)[:-1]).max(axis=1) * np.sqrt(n / (left * (n - left)))
        return [z.argmax() + 1] if z.max() > self.sigmas else []


class Logbook(segd.Sink):
    name = "logbook"
    file: Path = Path("logbook.jsonl")

    def send(self, alert: segd.Alert) -> None:
        with self.file.open("a") as log:
            log.write(json.dumps([alert.id, alert.sentences, alert.cuts]) + "\n")


class Pulse(segd.Source):
    name = "pulse"
    every: segd.Duration = 5.0

    def listen(self, inlet: segd.Inlet) -> None:
        while not inlet.stopping.wait(self.every):
            inlet.submit([{"stream": "pulse", "value": 1}])
            inlet.report(None)


class Lines(segd.Source):
    name = "lines"
    paths = ("/lines",)

    def receive(self, post: segd.Post, inlet: segd.Inlet):
        try:
            values = [float(word) for word in post.body.split()]
        except ValueError:
            raise segd.InputError("not a number") from None
        inlet.submit([{"stream": post.query.get("stream", "lines"), "values": values}])
        return {"taken": len(values)}


@segd.hookimpl
def segd_segmenters():
    return [Jump]


@segd.hookimpl
def segd_sinks():
    return [Logbook]


@segd.hookimpl
def segd_sources():
    return [Pulse, Lines]
