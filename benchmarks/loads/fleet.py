"""A daemon with default settings and a fleet of real servers, and what is measured on it."""

import math
import shutil
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import islice

import numpy as np

from benchmarks.loads.servers import END
from tests.cluster import Cluster
from tests.harness import Daemon, cpu_seconds, heap_bytes


@contextmanager
def running(folder, arguments, servers, sender, dask=False):
    size = len(servers.metrics)
    if arguments.fleets:
        shutil.copytree(kept(servers, arguments.fleets), folder / "state")
    else:
        servers.grow(folder / "state")
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster(folder / "cluster")) if dask else None
        daemon = stack.enter_context(
            closing(Daemon(folder, workers={"dask": cluster.address} if dask else {}))
        )
        started = time.monotonic()
        daemon.start()
        stack.callback(daemon.kill)  # Nobody needs its last snapshots.
        took = time.monotonic() - started
        print(f"{size:,} streams, {daemon.store_bytes / 1e9:.2f} GB of store: ready in {took:.1f} s")
        daemon.await_workers(2)
        run = Run(daemon, servers, stack.enter_context(closing(sender(daemon, servers))), cluster)
        run.catch_up()
        yield run


def kept(servers, fleets):
    """The folder of a fleet's store, which is grown only if it is not there."""
    if not (state := fleets / f"{len(servers.metrics)}-every-{servers.pace}s").exists():
        shutil.rmtree(draft := state.with_suffix(".new"), ignore_errors=True)
        servers.grow(draft)
        draft.rename(state)
    return state


class Run:
    def __init__(self, daemon, fleet, sender, cluster=None):
        self.daemon, self.fleet, self.sender = daemon, fleet, sender
        self._workers = cluster.processes if cluster else daemon.workers
        self._playing, self._had = sender.play(), daemon.status()["points"]
        self.cores = [0.0, 0.0]
        """The daemon's and the workers', while it ran steadily."""

    @property
    def gigabytes(self):
        """Of the daemon and its workers, without mapped files."""
        return heap_bytes(self.daemon.itself, *self._workers) / 1e9

    def seconds(self, count):
        """Play on. After each second: the daemon's status, and the seconds of points that are `unread`."""
        for _ in islice(self._playing, count):
            status, rate = self.daemon.status(), len(self.fleet.metrics) / self.fleet.pace
            due = (self.sender.now - END - self.fleet.pace) * rate
            yield status | {"unread": max(0.0, (due + self._had - status["points"]) / rate)}

    def catch_up(self):
        """After a start, each stream's next point brings a look at its whole window."""
        size, started = len(self.fleet.metrics), time.monotonic()
        for status in self.seconds(patience := 60 + size // 200):
            if (
                status["recomputes"] >= size
                and status["backlog"] < min(100, size / 20)
                and status["unread"] < 1
            ):
                print(f"every stream had been looked at after {time.monotonic() - started:.0f} s")
                return
        print(f"still behind after {patience} s, with {status['recomputes']:,} looks done")

    def steady(self, seconds):
        """Returns the 99th percentile of the events' delays, and the statuses."""
        groups, started = ([self.daemon.itself], self._workers), time.monotonic()
        before, jobs = [cpu_seconds(*each) for each in groups], self.daemon.status()["recomputes"]
        began = self.sender.now
        statuses = list(self.seconds(seconds))
        elapsed = time.monotonic() - started
        self.cores = [(cpu_seconds(*each) - was) / elapsed for each, was in zip(groups, before, strict=True)]
        print(
            f"cores: daemon {self.cores[0]:.2f}, workers {self.cores[1]:.2f}; {self.gigabytes:.2f} GB;",
            end=" ",
        )
        print(f"{(statuses[-1]['recomputes'] - jobs) / elapsed:.0f} looks a second")
        for key in ("backlog", "unread"):
            quarters = np.array_split([status[key] for status in statuses], 4)
            print(f"{key}, at most, by quarter:", ", ".join(f"{max(each):,.1f}" for each in quarters))
        cuts = [
            event for event in self.sender.events if event["type"] != "incident" and event["seen_t"] >= began
        ]
        delays = _delays(cuts) or [math.nan]
        print(f"{len(cuts):,} events, {_spread(delays)}")
        return np.percentile(delays, 99), statuses

    def storm(self, size, step, patience):
        """So many streams step at once, and play on until 99% are in one incident, or for so many seconds."""
        sender, waits, unread = self.sender, [], 0.0
        chosen = np.random.default_rng(1).permutation(len(sender.levels))[:size]
        for incident in self.daemon.request("incidents", state="open")["incidents"]:
            if incident["groups"] > 1:  # It would take the storm in without a page.
                form = {"incident": incident["id"], "by": "the benchmark"}
                assert self.daemon.request("act", action="resolve", form=form)["ok"]
        sender.levels[chosen] += step
        sender.events.clear()
        started = sender.now
        for status in self.seconds(patience):
            asked, unread = time.monotonic(), max(unread, status["unread"])
            self.daemon.ingest({"stream": self.fleet.metrics[0].stream, "values": []})
            waits.append(time.monotonic() - asked)
            if any(event.get("count", 0) >= 0.99 * size for event in sender.events):
                break
        streams = {self.fleet.metrics[i].stream for i in chosen}
        news = (
            event for event in sender.events if event["type"] == "confirmed" and event["t"] >= started - 1
        )
        cuts = {event["stream"]: event for event in reversed(list(news)) if event["stream"] in streams}
        print(f"storm: {len(cuts):,} of {size:,} confirmed, {_spread(_delays(cuts.values()))}")
        print(f"an acknowledgement took {max(waits):.2f} s at most; points were up to {unread:.1f} s unread")

        incidents = [event for event in sender.events if event["type"] == "incident"]
        pages = [event for event in incidents if event["phase"] in ("opened", "escalated")]
        if not incidents:
            return "no incident"
        print(f"the largest incident event has {max(event['bytes'] for event in incidents):,} bytes")
        largest = max(incidents, key=lambda event: event["count"])
        delays = _delays(page for page in pages if page["id"] == largest["id"])
        paged = f"{delays[0]:.1f} s" if delays else "no page of its own"
        joined = f"{largest['count']:,} in one incident {largest['heard'] - started:.0f} s after the step"
        return f"{paged}; {joined}; pages in all: {len(pages)}"


def _delays(events):
    return [event["heard"] - event["seen_t"] for event in events]


def _spread(delays):
    p50, p99, worst = np.percentile(delays or [math.nan], [50, 99, 100])
    return f"after their deciding points: p50 {p50:.2f} s, p99 {p99:.2f} s, worst {worst:.2f} s"
