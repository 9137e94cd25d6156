"""Keeps other people's segmenters in worker processes of their own.

A hang or a crash costs a worker and all that waits for it. So streams share workers only with streams that
use the same outside plugins.
"""

from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from segd.config import Config
from segd.config.loader import blame
from segd.config.streams import StreamRule
from segd.daemon.workers.messages import News, Setup
from segd.daemon.workers.pool import LocalPool, Pool
from segd.plugin.extras import require

Lane = frozenset[str]
"""The outside plugins that its workers run."""


class Lanes:
    """A pool for each lane. They call `wake`, on any thread, when they have news."""

    def __init__(self, config: Config, wake: Callable[[], None]) -> None:
        rules, workers = config.rules, config.workers
        self._lanes = {repr(rule.segmenter): _outside_plugins(rule.segmenter) for rule in rules}
        if workers.dask or workers.count == 1:  # The number of processes is not ours to choose.
            self._lanes = dict.fromkeys(self._lanes, Lane().union(*self._lanes.values()))
        self._main = self._lanes[repr(rules[-1].segmenter)]
        self.pools: dict[Lane, Pool[Any]] = {}
        folders = [folder.absolute() for folder in config.plugin_dirs]
        for lane in dict.fromkeys([self._main, *self._lanes.values()]):
            own = [rule for rule in rules if self.lane_of(rule) == lane]
            setup = Setup(own, folders, workers.timeout, workers.memory)
            self.pools[lane] = open_pool(config, setup, wake, on_demand=lane != self._main)
        self._begun = False

    def lane_of(self, rule: StreamRule) -> Lane:
        return self._lanes.get(repr(rule.segmenter), self._main)

    def collect(self) -> list[tuple[Lane, News]]:
        # The other lanes start once the main one has compiled what they share.
        self._begun = self._begun or bool(self.pools[self._main].capacity())
        lanes = self.pools if self._begun else [self._main]
        return [(lane, item) for lane in lanes for item in self.pools[lane].collect()]

    def status(self) -> dict[str, Any]:
        """The main lane's, with all the errors."""
        statuses = {lane: pool.status() for lane, pool in self.pools.items()}
        errors = list(dict.fromkeys(error for status in statuses.values() for error in status["errors"]))
        main = statuses.pop(self._main)
        apart = {",".join(sorted(lane)) or "segd": status["ready"] for lane, status in statuses.items()}
        return main | {"errors": errors, "apart": apart}

    def problems(self) -> list[str]:
        """Why some streams have no worker at all."""
        statuses = (pool.status() for pool in self.pools.values())
        return [error for status in statuses if not status["ready"] for error in status["errors"]]

    def close(self) -> None:
        for pool in self.pools.values():
            pool.close()


def open_pool(config: Config, setup: Setup, wake: Callable[[], None], on_demand: bool) -> Pool[Any]:
    if config.workers.dask is None:
        return LocalPool(setup, config.workers.count, wake, on_demand)
    with blame(config, "workers", "dask"):
        require("distributed", extra="cluster")
    from segd.daemon.workers.cluster import DaskPool

    return DaskPool(setup, config.workers.dask, wake)


def _outside_plugins(spec: object) -> Lane:
    return Lane(name for name in _names(spec) if name.casefold() not in _bundled())


def _names(spec: object) -> Iterator[str]:
    """Read from the spec, so that workers can start before any plugin is imported here."""
    if isinstance(spec, dict):
        yield from _names([spec.get("name"), spec.get("members")])
    elif isinstance(spec, list | tuple):
        for each in spec:
            yield from _names(each)
    elif isinstance(spec, str):
        yield spec


@cache
def _bundled() -> frozenset[str]:
    entries = entry_points(group="segd")
    return frozenset(entry.name for entry in entries if entry.module.startswith("segd_plugins."))
