"""The `alerts` section: which incidents and cuts go to which sink."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, PositiveInt, ValidationInfo, field_validator, model_validator

from segd.config.units import ONE_OR_MANY, Duration, LabelPatterns, PositiveDuration, Section
from segd.model.labels import Selector
from segd.model.segmentation import Kind


class Size(NamedTuple):
    """A change's size: in the stream's own units, or if `relative`, as a share of the value before."""

    amount: float
    relative: bool


def _parse_size(value: object) -> Size:
    if isinstance(value, Size):
        return value
    text = str(value).strip()
    try:
        amount = float(text.removesuffix("%"))
    except ValueError:
        amount = -1.0
    if not 0 <= amount < float("inf"):
        raise ValueError("expected a size such as 2.5, or a percentage such as 20%")
    return Size(amount / 100, relative=True) if text.endswith("%") else Size(amount, relative=False)


class Group(Section):
    """A notification collects cuts until none has come for `wait`, or it is `max_wait` old."""

    wait: Duration = 1.5
    max_wait: Duration = 15.0
    size: PositiveInt = 1000


class AlertRule(Section):
    sink: str | dict[str, Any] = Field(repr=False)
    send: Literal["cuts", "incidents", "heartbeat"] = "cuts"
    name: str | None = Field(None, min_length=1)
    match: Annotated[tuple[str, ...], ONE_OR_MANY, Field(min_length=1)] = ("*",)
    labels: LabelPatterns = Field(default_factory=dict)
    routine: bool = False
    kind: Annotated[tuple[Kind, ...], ONE_OR_MANY] = ()
    direction: Literal["up", "down"] | None = None
    min_size: Annotated[Size, PlainValidator(_parse_size)] | None = None
    min_confidence: float = Field(0.0, ge=0, le=1)
    min_severity: Literal["warning", "critical"] = "warning"
    max_age: PositiveDuration | None = None
    cooldown: Duration = 0.0
    group: Group = Group()
    retry_for: PositiveDuration = 3 * 86400.0
    every: PositiveDuration = 60.0

    @model_validator(mode="after")
    def _fits_what_it_sends(self) -> Self:
        given = self.model_fields_set
        if self.send != "heartbeat" and "every" in given:
            raise ValueError("`every` is for a rule with `send: heartbeat`")
        if self.send == "heartbeat" and (others := given - {"sink", "send", "name", "every"}):
            raise ValueError(f"a heartbeat is of the whole daemon, so it takes no `{min(others)}`")
        return self

    @field_validator("min_severity")
    @classmethod
    def _needs_incidents(cls, severity: str, info: ValidationInfo) -> str:
        if info.data.get("send") == "cuts":
            raise ValueError("only incidents have a severity; add `send: incidents`")
        return severity

    @property
    def selector(self) -> Selector:
        return Selector(self.match, self.labels)
