"""Subscribes to an MQTT broker. Each topic is a stream."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, SecretStr, model_validator

import segd


def _check_filter(topic: str) -> str:
    *inner, last = topic.split("/")
    mixed = any(len(level) > 1 and ("+" in level or "#" in level) for level in (*inner, last))
    if not topic or mixed or "#" in inner:
        raise ValueError(
            f"{topic!r} is no topic filter: + stands for one whole level, and a last # for the rest"
        )
    return topic


_Filter = Annotated[str, AfterValidator(_check_filter)]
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

        Session(self, inlet).run()


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Mqtt]
