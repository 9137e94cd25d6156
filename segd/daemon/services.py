"""What runs beside the main loop, each on its own threads: alert delivery, the sources and HTTP."""

from contextlib import ExitStack
from typing import Any

from segd.config import Config
from segd.daemon.alerts.dispatcher import Dispatcher
from segd.daemon.alerts.routes import build_routes, dashboard_url
from segd.daemon.gateway import Gateway
from segd.daemon.inputs.sources import Sources
from segd.daemon.store.database import Store
from segd.plugin.registry import Registry


class Services:
    def __init__(self, config: Config, registry: Registry, gateway: Gateway, store: Store) -> None:
        self._config, self._registry, self._gateway, self._store = config, registry, gateway, store
        self._sources = Sources(gateway, store.path.parent)
        self._running = ExitStack()

    @property
    def url(self) -> str | None:
        """The dashboard's address."""
        return self._config.http and f"{dashboard_url(self._config)}/"

    def start(self) -> None:
        """Raises SegdError, and leaves nothing running, if the HTTP address cannot be bound."""
        with ExitStack() as running:
            self._alerts = Dispatcher(self._gateway, self._store, build_routes(self._config, self._registry))
            running.callback(self._alerts.stop)
            running.callback(self._sources.stop)
            self._sources.configure(self._config, self._registry)
            if self._config.http:
                from segd.daemon.web.app import build_app
                from segd.daemon.web.server import Server

                app = build_app(self._gateway, self._sources, lambda: self._config, self.status)
                running.callback(Server(self._config.http, app).stop)
            self._running = running.pop_all()

    def reconfigure(self, config: Config, registry: Registry) -> None:
        self._alerts.configure(build_routes(config, registry))
        self._sources.configure(config, registry)
        self._config = config

    def stop(self) -> None:
        self._running.close()

    def problems(self) -> list[str]:
        return list(filter(None, [self._alerts.problem]))

    def status(self) -> dict[str, Any]:
        return {"alerts": self._alerts.status(), "sources": self._sources.status()}
