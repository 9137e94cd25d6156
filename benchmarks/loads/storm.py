"""Every stream of a fleet steps by 10σ at once, while each sends a point a second."""

import time
from itertools import islice

import msgpack

from benchmarks.loads.sensors import Sensors
from tests.harness import Daemon, cpu_seconds

_LEARNING, _PATIENCE = 70, 330


def run(folder, arguments):
    with Daemon(folder, workers={}) as daemon:
        sensors = Sensors(daemon, types=["incident"])
        sensors.grow_to(arguments.streams, history=1)
        playing = sensors.play()
        list(islice(playing, _LEARNING))
        sensors.levels += 10
        started, cpu, waits, held_back = time.time(), cpu_seconds(daemon.itself), [], 0.0
        for late in islice(playing, _PATIENCE):
            asked = time.monotonic()
            daemon.ingest({"stream": "probe", "value": 0})
            waits.append(time.monotonic() - asked)
            held_back = max(held_back, late)
            if sensors.events and sensors.events[-1]["count"] >= 0.99 * arguments.streams:
                break
        events, cpu = sensors.events, cpu_seconds(daemon.itself) - cpu
    pages = [event for event in events if event["phase"] in ("opened", "escalated")]
    largest = max(len(msgpack.packb(event)) for event in events)
    print(f"{len({event['id'] for event in events})} incident, {len(pages)} page, {len(events)} events")
    print(f"the largest event has {largest:,} bytes")
    print(f"paged after {pages[0]['heard'] - started:.1f} s;", end=" ")
    print(f"{events[-1]['count']:,} streams had joined after {events[-1]['heard'] - started:.0f} s")
    print(
        f"acknowledged ingest took {max(waits):.2f} s at most; the sender was {held_back:.2f} s late at most"
    )
    print(f"the daemon used {cpu / (time.time() - started):.2f} cores")
