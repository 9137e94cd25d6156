"""The top level of config.yaml, and the sections that only the daemon reads."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ByteSize,
    Field,
    PositiveInt,
    PrivateAttr,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from segd.config.addresses import Address, Endpoint
from segd.config.alerts import AlertRule
from segd.config.document import Source
from segd.config.incidents import IncidentSettings
from segd.config.sources import SourceSpec
from segd.config.streams import DEFAULT_HISTORY, Limits, StreamRule, StreamSettings
from segd.config.units import ONE_OR_MANY, PositiveDuration, Section


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("is not a valid path")
    folder: Path = info.context["folder"] if info.context else Path()
    return folder / os.path.expanduser(path)


def _default_workers() -> int:
    # Two at the least, so that one slow job does not hold up every stream.
    return max(2, min(os.cpu_count() or 1, 8) - 1)


_LocalPath = Annotated[Path, AfterValidator(_beside_the_file)]
_OFF = BeforeValidator(lambda value: None if value is False else value)  # YAML reads `off` as false.


class Workers(Section):
    count: int = Field(default_factory=_default_workers, ge=1, le=256)
    timeout: PositiveDuration = 10.0
    memory: Annotated[ByteSize, Field(gt=0)] = ByteSize(512 * 2**20)
    dask: str | None = Field(None, pattern=r"^\S+:\d+$")


def _finest_first(history: dict[float, float]) -> dict[float, float]:
    if not 1 <= len(history) <= 8:
        raise ValueError("expected 1 to 8 resolutions, such as {1m: 2d, 1h: 52w}")
    for seconds, kept in history.items():
        if not 1 <= seconds < kept:
            raise ValueError(
                f"a bucket of {seconds:g} s must be 1 s or wider, and be kept for longer than that"
            )
    if any(wider % seconds for seconds, wider in pairwise(sorted(history))):
        raise ValueError("each width of bucket must be a multiple of the next narrower")
    return dict(sorted(history.items()))


class Retention(Section):
    events: PositiveInt = 200_000
    history: Annotated[dict[PositiveDuration, PositiveDuration], AfterValidator(_finest_first)] = (
        DEFAULT_HISTORY
    )


class Curve(Section):
    key: _LocalPath
    clients: Annotated[list[_LocalPath], ONE_OR_MANY, Field(min_length=1)]


class Log(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["text", "json"] = "text"


class Config(Section):
    ingest: Endpoint = "tcp://127.0.0.1:5555"
    publish: Endpoint = "tcp://127.0.0.1:5556"
    control: Endpoint = "tcp://127.0.0.1:5557"
    http: Annotated[Address | None, _OFF] = "127.0.0.1:8555"
    public_url: str | None = Field(None, pattern=r"^https?://\S+$")
    state: Annotated[_LocalPath | None, _OFF] = Path("segd-state")
    plugin_dirs: Annotated[list[_LocalPath], ONE_OR_MANY] = Field(default_factory=list)
    defaults: StreamSettings = StreamSettings()
    streams: list[StreamRule] = Field(default_factory=list)
    incidents: IncidentSettings = IncidentSettings()
    alerts: list[AlertRule] = Field(default_factory=list)
    sources: list[SourceSpec] = Field(default_factory=list, repr=False)
    limits: Limits = Limits()
    workers: Workers = Field(default_factory=Workers)
    retention: Retention = Retention()
    log: Log = Log()
    curve: Curve | None = None
    http_token: SecretStr | None = Field(None, min_length=1)
    http_send_token: SecretStr | None = Field(None, min_length=1)
    insecure: bool = False

    _source: Source = PrivateAttr(default_factory=Source)

    @property
    def rules(self) -> list[StreamRule]:
        """`streams` with their `defaults` filled in, ending in a rule that matches every stream."""
        covered = any(rule.match == "*" and not rule.labels for rule in self.streams)
        rules = self.streams if covered else [*self.streams, StreamRule()]
        return [rule.inheriting(self.defaults) for rule in rules]

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, settings: Any) -> Any:
        """A section whose lines are all commented out reads as null."""
        if not isinstance(settings, dict):
            return settings
        sections = {"plugin_dirs", "streams", "alerts", "sources", "limits", "workers", "retention", "log"}
        sections |= {"defaults", "incidents"}
        return {key: value for key, value in settings.items() if value is not None or key not in sections}
