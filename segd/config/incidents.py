"""The `incidents` section: how streams are grouped, and how long a trouble lasts."""

from typing import Annotated

from segd.config.streams import Sensitivity
from segd.config.units import ONE_OR_MANY, PositiveDuration, Section

_HOSTS = (
    "instance",
    "host",
    "hostname",
    "node",
    "machine",
    "server",
    "pod",
    "device",
    "service",
    "app",
    "job",
)


class IncidentSettings(Section):
    """A time that is not given follows from the pace of the streams."""

    group_by: Annotated[tuple[str, ...], ONE_OR_MANY] = _HOSTS
    sensitivity: Sensitivity = "normal"
    resolve_after: PositiveDuration | None = None
    new_normal_after: PositiveDuration | None = None
