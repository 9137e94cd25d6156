"""Runs the source plugins: a thread for each that listens, and a table of paths for those fed by HTTP."""

import time
from collections import Counter
from pathlib import Path
from threading import Thread
from typing import Any, cast

from segd.config import Config
from segd.config.sources import STANDING_SOURCES, SourceSpec
from segd.daemon.gateway import Gateway
from segd.daemon.inputs.inlet import CountedRefusal, SourceInlet
from segd.daemon.inputs.memory import Memory
from segd.daemon.redact import explain_failure
from segd.model.errors import InputError, Refused, SegdError
from segd.plugin.registry import Registry
from segd.plugin.source import Busy, Post, Reply, Source

_FIRST_RESTART, _LONGEST_RESTART = 0.5, 10.0
_STOP_SECONDS = 3.0


class Feed:
    """One configured source, running."""

    def __init__(self, spec: SourceSpec, source: Source, inlet: SourceInlet, replaces: "Feed | None") -> None:
        self.spec, self.source, self.inlet = spec, source, inlet
        self._thread = Thread(target=self._listen, args=(replaces,), name="segd-source", daemon=True)

    def start(self) -> None:
        """Does nothing the second time, or for a source that does not listen."""
        if self._thread.ident is None and type(self.source).listen is not Source.listen:
            self.inlet.problem = "starting"
            self._thread.start()

    def receive(self, post: Post) -> Reply | dict[str, Any] | None:
        """Raises Refused, which is counted, or Busy; or SegdError if the plugin is at fault."""
        try:
            return self.source.receive(post, self.inlet)
        except (CountedRefusal, Busy):
            raise
        except InputError as error:
            refusal = error if isinstance(error, Refused) else Refused("format", str(error))
            self.inlet.reject(refusal.detail, refusal.reason)
            raise refusal from None
        except (Exception, SystemExit) as error:
            self.inlet.report(explain_failure(self.source, error))
            raise SegdError(f"source {self.inlet.name} failed; see the daemon's log") from None

    def status(self) -> dict[str, Any]:
        problem = self.inlet.problem
        status: dict[str, Any] = {"ok": problem is None, "error": problem}
        if type(self.source).backfill is not Source.backfill:  # `segd backfill` must pick the same series.
            status["options"] = self.source.model_dump(mode="json")
        return status

    def join(self, timeout: float) -> None:
        if self._thread.is_alive():
            self._thread.join(max(timeout, 0))

    def _listen(self, replaced: "Feed | None") -> None:
        if replaced:  # Waited for here, since the main loop may still have its last points to store.
            replaced.join(_STOP_SECONDS)
        pause = _FIRST_RESTART
        while not self.inlet.stopping.is_set():
            started = time.monotonic()
            try:
                self.source.listen(self.inlet)
                return
            except (Exception, SystemExit) as error:
                self.inlet.report(explain_failure(self.source, error))
            if time.monotonic() - started > _LONGEST_RESTART:
                pause = _FIRST_RESTART
            self.inlet.stopping.wait(pause)
            pause = min(2 * pause, _LONGEST_RESTART)


class Sources:
    def __init__(self, gateway: Gateway, state: Path | None = None) -> None:
        self._gateway, self._memory = gateway, Memory(state)
        self._feeds: dict[str, Feed] = {}
        self.by_path: dict[str, Feed] = {}
        self.probes: dict[str, Reply] = {}
        self.unavailable: dict[str, str] = {}
        """Why nothing serves a path of a standing source: its extra is not installed."""

    def configure(self, config: Config, registry: Registry) -> None:
        """A source that is unchanged keeps running, and so keeps its connection and its state."""
        feeds = {}
        for name, (spec, source) in self._build(config, registry).items():
            feed = self._feeds.get(name)
            if feed is None or feed.spec != spec or type(feed.source) is not type(source):
                feed = Feed(
                    spec, source, SourceInlet(name, self._gateway, config.limits, self._memory), replaces=feed
                )
            feed.inlet.limits = config.limits
            feeds[name] = feed
        for name, feed in self._feeds.items():
            if feeds.get(name) is not feed:
                feed.inlet.stopping.set()
        self._feeds = feeds
        self.by_path = {path: feed for feed in reversed(feeds.values()) for path in feed.source.paths}
        self.probes = {path: reply for feed in feeds.values() for path, reply in feed.source.probes.items()}
        for feed in feeds.values():
            feed.start()
            if feed.source.paths and not config.http:
                feed.inlet.report("it is fed over HTTP, and `http` is off")
            elif any(self.by_path[path] is not feed for path in feed.source.paths):
                feed.inlet.report("an earlier source serves the same path")

    def stop(self) -> None:
        deadline = time.monotonic() + _STOP_SECONDS
        for feed in self._feeds.values():
            feed.inlet.stopping.set()
        for feed in self._feeds.values():
            feed.join(deadline - time.monotonic())

    def status(self) -> dict[str, dict[str, Any]]:
        return {name: feed.status() for name, feed in self._feeds.items()}

    def _build(self, config: Config, registry: Registry) -> dict[str, tuple[SourceSpec, Source]]:
        built, seen = {}, Counter[str]()
        for spec in config.sources:
            source = cast(Source, registry.build("source", spec))
            seen[source.name] += 1
            built[source.name + (f"#{seen[source.name]}" if seen[source.name] > 1 else "")] = spec, source
        self.unavailable = {}
        for name in STANDING_SOURCES:
            try:
                if config.http and name not in built:
                    built[name] = name, cast(Source, registry.build("source", name))
            except SegdError as error:
                paths = getattr(registry.classes("source").get(name), "paths", ())
                self.unavailable |= dict.fromkeys(paths, str(error))
        return built
