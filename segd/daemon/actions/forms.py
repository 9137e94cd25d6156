"""What each action takes. HTTP and the control socket share these checks."""

import re
import time
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, StringConstraints, ValidationError, model_validator

from segd.config.units import ONE_OR_MANY, LabelPatterns, PositiveDuration, Section, parse_duration
from segd.engine.track.feedback import Judgement
from segd.model.errors import Refused, suggest
from segd.model.moments import parse_moment
from segd.wire import pack

_AHEAD = re.compile(r"\+\d+(\.\d+)?[smhdw]")


def _moment(written: object) -> float:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise ValueError("expected a time")
    if isinstance(written, str) and _AHEAD.fullmatch(written):
        return time.time() + parse_duration(written[1:])
    return parse_moment(written, time.time())


Moment = Annotated[float, BeforeValidator(_moment)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=4096)]
Words = Annotated[str, StringConstraints(strip_whitespace=True, max_length=1000)]


class Form(Section):
    by: Annotated[Words, Field(min_length=1, max_length=200)]
    key: Annotated[str, Field(pattern=r"^[\w-]{8,64}$")] | None = None
    """Becomes the action's id, so that a request that is sent twice acts once."""


class _Selecting(Form):
    match: Annotated[list[Name], ONE_OR_MANY, Field(max_length=100)] = Field(default_factory=list)
    labels: Annotated[LabelPatterns, Field(max_length=64)] = Field(default_factory=dict)


class MuteForm(_Selecting):
    start: Moment = Field(default_factory=time.time)
    end: Moment | None = None
    duration: PositiveDuration | None = None
    reason: Words = ""

    @model_validator(mode="after")
    def _is_deliberate(self) -> Self:
        if not (self.match or self.labels):
            raise ValueError("give `match` or `labels`; the pattern * mutes every stream")
        if (self.end is None) == (self.duration is None):
            raise ValueError("give either `end` or `duration`")
        if self.end is not None and self.end <= self.start:
            raise ValueError("`end` must be later than `start`; two hours from now is +2h")
        return self


class NoteForm(_Selecting):
    t: Moment = Field(default_factory=time.time)
    text: Annotated[Words, Field(min_length=1)]


class FeedbackForm(Form):
    cut: Name
    verdict: Judgement


class IncidentForm(Form):
    incident: Name


class StreamForm(Form):
    stream: Name


class ModeForm(StreamForm):
    mode: Annotated[int, Field(ge=0, lt=2**63)]
    name: Annotated[Words, Field(max_length=80)]
    """Empty to take a name away."""


class UndoForm(Form):
    target: Name
    kind: str | None = None


F = TypeVar("F", bound=Form)


def filled(form: type[F], given: Mapping[str, Any]) -> F:
    """A null counts as left out. Raises Refused."""
    try:
        valid = form.model_validate({key: value for key, value in given.items() if value is not None})
        pack(valid.model_dump())  # What cannot be stored must not get as far as a commit.
        return valid
    except UnicodeEncodeError:
        raise Refused("request", "the text is not valid Unicode") from None
    except ValidationError as invalid:
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key, why = str(next(iter(error["loc"]), ""))[:40], error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        raise Refused("request", f"unknown key {key!r}; {suggest(key, form.model_fields)}")
    if error["type"] == "missing":
        raise Refused("request", f"`{key}` is required")
    raise Refused("request", f"`{key}`: {why[0].lower()}{why[1:]}" if key else why)
