"""The base of every config section, and the values that carry a unit."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from segd.model.words import respelt

_SECONDS = {"ms": 0.001, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0, "w": 604800.0}
_DURATION = re.compile(r"\s*(\d+(?:\.\d+)?)\s*((?i:ms|[shdw])|m)?\s*")  # A capital M might mean months.

ONE_OR_MANY = BeforeValidator(lambda value: [value] if isinstance(value, str | Path) else value)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _words_in_any_case(cls, given: Any) -> Any:
        return respelt(given, cls.model_fields)


def parse_duration(value: object) -> float:
    """Seconds, from a number or from text such as `90s` or `6h`."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and (match := _DURATION.fullmatch(value)):
        return float(match[1]) * _SECONDS[(match[2] or "s").lower()]
    raise ValueError("expected seconds, or a duration such as 500ms, 90s, 15m, 6h, 1d or 2w")


Duration = Annotated[float, BeforeValidator(parse_duration), Field(ge=0)]
PositiveDuration = Annotated[Duration, Field(gt=0)]


def _as_written(value: object) -> object:
    """YAML reads `code: 500` as a number, and `tls: true` as a boolean."""
    return str(value).lower() if isinstance(value, int) else value


LabelPatterns = dict[str, Annotated[str, BeforeValidator(_as_written)]]
