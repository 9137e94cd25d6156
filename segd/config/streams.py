"""The settings that the engine reads: `streams` and `limits`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import ByteSize, Field, PlainValidator, PositiveInt, WrapValidator, model_validator

from segd.config.units import Duration, LabelPatterns, PositiveDuration, Section, parse_duration
from segd.model.labels import Labels, Selector
from segd.plugin.base import Plugin

Sensitivity = Literal["low", "normal", "high"]

SMALLEST_WINDOW = 32

DEFAULT_HISTORY = {60.0: 2 * 86400.0, 300.0: 35 * 86400.0, 3600.0: 396 * 86400.0}
"""Minutes for two days, five minutes for five weeks and hours for 13 months."""


class Span(NamedTuple):
    """A window's length: one of the two is set."""

    points: int | None = None
    seconds: float | None = None


def _parse_span(value: object) -> Span:
    if isinstance(value, Span):
        return value
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    if isinstance(value, int) and value >= SMALLEST_WINDOW:
        return Span(points=value)
    if isinstance(value, str) and (seconds := parse_duration(value)) > 0:
        return Span(seconds=seconds)
    raise ValueError(f"expected a number of points ({SMALLEST_WINDOW} or more), or a duration such as 6h")


if TYPE_CHECKING:
    PluginSetting = str | dict[str, Any] | Plugin
else:
    # Python may give the plugin itself. A file cannot, so its errors do not speak of that.
    PluginSetting = Annotated[
        str | dict[str, Any],
        WrapValidator(lambda given, check: given if isinstance(given, Plugin) else check(given)),
    ]


class Every(Section):
    points: PositiveInt | None = None
    seconds: PositiveDuration | None = None

    def step(self, window: int) -> int:
        """The points between routine looks at a window of this length."""
        return min(self.points, window // 4) if self.points else min(1024, window // 2)


class StreamSettings(Section):
    window: Annotated[Span, PlainValidator(_parse_span)] = Span(points=2048)
    every: Every = Every()
    segmenter: PluginSetting = "consensus"
    transform: PluginSetting | None = None
    sensitivity: Sensitivity = "normal"
    season: PositiveDuration | None = None
    routine: bool = True
    counter: bool | None = None
    examine: bool | None = None
    lateness: Duration = 60.0
    expire: PositiveDuration = 7 * 86400.0
    silence: bool = True
    zero_fill: PositiveDuration | None = None

    @model_validator(mode="after")
    def _fills_only_counts(self) -> Self:
        if self.counter and self.zero_fill:
            raise ValueError(
                "`zero_fill` is for counts, and a counter's next total makes up for a missing one"
            )
        if self.transform is not None and (self.counter or self.zero_fill):
            raise ValueError("a `transform` is for samples of a signal, and not for counters or counts")
        return self


class StreamRule(StreamSettings):
    match: str = "*"
    labels: LabelPatterns = Field(default_factory=dict)

    def matches(self, stream: str, labels: Labels | None = None) -> bool:
        return Selector((self.match,), self.labels).selects(stream, labels or {})

    def inheriting(self, defaults: StreamSettings) -> "StreamRule":
        """This rule, with `defaults` for whatever it does not say."""
        inherited = {key: getattr(defaults, key) for key in defaults.model_fields_set - self.model_fields_set}
        every = defaults.every.model_copy(update=self.every.model_dump(exclude_unset=True))
        return self.model_copy(update=inherited | {"every": every})


class Limits(Section):
    message_bytes: Annotated[ByteSize, Field(gt=0)] = ByteSize(16 * 2**20)
    name_bytes: PositiveInt = 256
    labels: PositiveInt = 64
    label_bytes: PositiveInt = 4096
    fields: PositiveInt = 256
    categories: PositiveInt = 4096
    window_points: PositiveInt = 1_000_000
    streams: PositiveInt = 100_000
    memory_bytes: Annotated[ByteSize, Field(gt=0)] = ByteSize(8 * 2**30)
    backlog_points: PositiveInt = 10_000_000
