"""The daemon takes the main thread, and the sensors and the printing share another."""

import logging
import math
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random
from threading import Event
from typing import Any

import psutil

from segd.cli.demo.sensors import HISTORY, RATE, SENSORS, simulate
from segd.cli.demo.settings import demo_config
from segd.cli.demo.shop import Shop, load_the_past
from segd.cli.output import counted, format_time, say, say_table
from segd.clients import Producer, Subscriber
from segd.clients.control import Control
from segd.config import Config
from segd.daemon import serve
from segd.model.errors import SegdError

_COMPUTER = {"computer/cpu": "this computer's CPU", "computer/memory": "its memory in use"}
_SHOP = {
    "db-2/*, web-1/*": "a shop's checkout, which a slow disk is about to hold up",
    "cache-1/*, search-1/*, edge-1/*": "its storefront, with three weeks and a few incidents behind it",
}
_BENCH = {"host": "bench"}
_SHOWN = ["confirmed", "incident"]
_COMPUTER_EVERY = RATE // 2
_WIDTH = max(len(sensor.stream) for sensor in SENSORS)


def run_demo(seconds: float | None, free_ports: bool) -> None:
    say("Starting a daemon. The first run compiles its plugins, which takes about a minute.")
    logging.getLogger("segd.clients").setLevel(logging.ERROR)  # They would warn of the daemon's stopping.
    demo = _Demo(demo_config(free_ports), math.inf if seconds is None else seconds)
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(demo.play)
        try:
            serve(demo.config, on_ready=demo.started.set)
        finally:
            demo.stopped.set()
            demo.started.set()
    playing.result()
    say(f"\n{counted(demo.confirmed, 'cut')} confirmed.", multiline=True)


class _Demo:
    def __init__(self, config: Config, seconds: float) -> None:
        self.config, self._seconds = config, seconds
        self.started, self.stopped = Event(), Event()
        self.confirmed = 0

    def play(self) -> None:
        """Stops the daemon when it ends, for whatever reason."""
        self.started.wait()
        if self.stopped.is_set():
            return
        config = self.config
        producer = Producer(config.control)
        try:
            with Control(config.control) as control:
                load_the_past(control, time.time())
                with Subscriber(config.publish, config.control, types=_SHOWN) as subscriber:
                    self._introduce()
                    self._feed(control, producer, subscriber)
        except SegdError:
            if not self.stopped.is_set():
                raise
        finally:
            producer.abort()
            if not self.stopped.is_set():
                os.kill(os.getpid(), signal.SIGTERM)

    def _introduce(self) -> None:
        config = self.config
        flags = f" --control {config.control} --publish {config.publish}"
        say("")
        say_table(
            ["STREAM", "WHAT IT IS"],
            [*_SHOP.items(), *(sensor[:2] for sensor in SENSORS), *_COMPUTER.items()],
        )
        say("")
        say(f"Dashboard: http://{config.http}/")
        say(f"In another terminal: segd status{'' if config.control == Config().control else flags}")
        say("Confirmed cuts and incidents follow, with times in UTC. Ctrl-C stops.")
        say("")

    def _show(self, event: dict[str, Any]) -> None:
        clock, delay = format_time(event["t"])[-8:], event["seen_t"] - event["t"]
        if event["type"] == "confirmed":
            self.confirmed += 1
            say(f"{clock}  confirmed after {delay:4.1f} s  {event['stream']:<{_WIDTH}}  {event['summary']}")
        elif event["phase"] != "updated":  # What a rule with `send: incidents` delivers.
            say(f"{format_time(event['seen_t'])[-8:]}  incident {event['phase']}: {event['summary']}")

    def _feed(self, control: Control, producer: Producer, subscriber: Subscriber) -> None:
        simulations = {sensor.stream: simulate(sensor, Random()) for sensor in SENSORS}
        start, unix_start = time.monotonic(), time.time()
        shop = Shop(unix_start, producer, control)
        psutil.cpu_percent()  # Each call measures since the last.
        for tick in count(-HISTORY):
            while event := subscriber.receive(start + tick / RATE - time.monotonic()):
                self._show(event)
            if self.stopped.is_set() or tick / RATE >= self._seconds:
                return
            shop.play_until(tick / RATE)
            for stream, simulation in simulations.items():
                producer.send(stream, next(simulation)[1], unix_start + tick / RATE, labels=_BENCH)
            if tick > 0 and tick % _COMPUTER_EVERY == 0:
                producer.send("computer/cpu", {"percent": psutil.cpu_percent()})
                producer.send("computer/memory", {"megabytes": psutil.virtual_memory().used / 1e6})
