"""How a host keeps track of the segmenters it runs, members of a consensus included."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import TypeVar

from segd.model.errors import InputError, PluginError

Result = TypeVar("Result")


@dataclass
class Report:
    """What the segmenters did during one job, by plugin name."""

    seconds: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


@dataclass
class Monitor:
    """Every segmenter from one registry runs under that registry's monitor."""

    suspended: frozenset[str] = frozenset()
    """Plugins that are not to run for now."""
    on_switch: Callable[[str], None] | None = None
    """Told which plugin has control ("" for none), so that a hang or a crash can be blamed on it."""
    report: Report = field(default_factory=Report)
    _running: str = ""

    def begin(self, suspended: frozenset[str]) -> Report:
        """Start a job, and return the report that it will fill in."""
        self.suspended, self.report = suspended, Report()
        return self.report

    def run(self, name: str, code: Callable[[], Result]) -> Result:
        """Time a plugin's code, and turn whatever goes wrong in it into a PluginError."""
        if name in self.suspended:
            raise PluginError(name, "is suspended after a fault")
        caller, started = self._running, perf_counter()
        self._switch(name)
        try:
            return code()
        except InputError:
            raise
        except PluginError as error:
            if error.plugin == name:
                self.report.faults[name] = error.reason
            raise
        except (Exception, SystemExit) as error:
            self.report.faults[name] = f"raised {type(error).__name__}: {error}"
            raise PluginError(name, self.report.faults[name]) from error
        finally:
            self._switch(caller)
            self.report.seconds[name] = self.report.seconds.get(name, 0.0) + perf_counter() - started

    def _switch(self, name: str) -> None:
        self._running = name
        if self.on_switch:
            self.on_switch(name)
