"""The `alerts` section: which confirmed cuts go to which sink."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator, PositiveInt

from segd.config.units import Duration, LabelPatterns, PositiveDuration, Section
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


_one_or_many = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class Group(Section):
    """A notification collects cuts until none has come for `wait`, or it is `max_wait` old."""

    wait: Duration = 1.5
    max_wait: Duration = 15.0
    size: PositiveInt = 1000


class AlertRule(Section):
    sink: str | dict[str, Any] = Field(repr=False)
    name: str | None = Field(None, min_length=1)
    match: Annotated[tuple[str, ...], _one_or_many, Field(min_length=1)] = ("*",)
    labels: LabelPatterns = Field(default_factory=dict)
    routine: bool = False
    kind: Annotated[tuple[Kind, ...], _one_or_many] = ()
    direction: Literal["up", "down"] | None = None
    min_size: Annotated[Size, PlainValidator(_parse_size)] | None = None
    min_confidence: float = Field(0.0, ge=0, le=1)
    max_age: PositiveDuration | None = None
    cooldown: Duration = 0.0
    group: Group = Group()
    retry_for: PositiveDuration = 3 * 86400.0

    @property
    def selector(self) -> Selector:
        return Selector(self.match, self.labels)
