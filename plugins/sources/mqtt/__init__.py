"""Subscribes to an MQTT broker. Each topic is a stream."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, SecretStr, model_validator

import segd

from .filters import check_filter

_Filter = Annotated[str, AfterValidator(check_filter)]
_listed = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class Mqtt(segd.Source):
    """Subscribes to MQTT topics, with plain or JSON payloads."""

    name = "mqtt"

    topics: Annotated[tuple[_Filter, ...], _listed, Field(min_length=1)]
    host: str = Field("127.0.0.1", min_length=1)
    port: int | None = Field(None, gt=0, lt=2**16)
    username: str | None = None
    password: SecretStr | None = None
    tls: bool = False
    ca_file: FilePath | None = None
    client_id: str = ""
    protocol: Literal[3, 5] = 5
    prefix: str = ""
    levels: tuple[str | None, ...] = ()
    time_field: str | None = None
    # Tasmota's totals by day, which jump at midnight.
    ignore_fields: segd.Patterns = segd.Patterns("*ENERGY.Yesterday", "*ENERGY.Today")

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        segd.require("paho.mqtt.client", extra="mqtt")
        if self.ca_file and not self.tls:
            raise ValueError("ca_file needs `tls: true`")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        return self

    def listen(self, inlet: segd.Inlet) -> None:
        from .session import Session

        while Session(self, inlet).run():
            Session(self, inlet, afresh=True).forget()


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Mqtt]
