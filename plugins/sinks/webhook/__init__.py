"""Posts each alert as JSON, signed if asked as Standard Webhooks describes."""

import hmac
import time
from base64 import b64decode, b64encode
from functools import cached_property
from http import HTTPStatus
from typing import Annotated

import httpx
from pydantic import AnyHttpUrl, Field, Secret, SecretStr, StringConstraints, field_validator
from pydantic_core import to_json

import segd

_HeaderName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]+$")]
_HeaderValue = Annotated[str, StringConstraints(pattern=r"^[ -~]*$", strip_whitespace=True)]

# Any other refusal may be a receiver that is being deployed, or a token that is about to be put right.
_FINAL = (HTTPStatus.GONE, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)


class Webhook(segd.Sink):
    """Posts the incident or the cut event as JSON to a URL."""

    name = "webhook"

    url: Secret[AnyHttpUrl]
    secret: SecretStr | None = None
    headers: dict[_HeaderName, Secret[_HeaderValue]] = Field(default_factory=dict)
    timeout: segd.Duration = Field(15.0, gt=0, le=3600)

    @field_validator("secret")
    @classmethod
    def _holds_a_key(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None:
            _key(secret)
        return secret

    @cached_property
    def _client(self) -> httpx.Client:
        headers = {name: value.get_secret_value() for name, value in self.headers.items()}
        return httpx.Client(headers=headers, timeout=self.timeout)

    def send(self, alert: segd.Alert) -> None:
        reply, half = self._post(alert), len(alert.cuts) // 2
        status = reply.status_code
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and half:
            # Many frameworks take 100 kB by default, which a large group exceeds.
            self.send(segd.Alert(f"{alert.id}a", alert.cuts[:half]))
            self.send(segd.Alert(f"{alert.id}b", alert.cuts[half:]))
        elif status in _FINAL:
            raise segd.Undeliverable(f"the receiver answered {status}")
        elif not reply.is_success:
            raise segd.RetryLater(f"the receiver answered {status}", reply.headers.get("retry-after"))

    def _post(self, alert: segd.Alert) -> httpx.Response:
        event = alert.cuts[0] if len(alert.cuts) == 1 else {**alert.cuts[0], "group": alert.cuts}
        body, sent = to_json(event, inf_nan_mode="null"), str(int(time.time()))
        headers = {
            "content-type": "application/json",
            "idempotency-key": alert.id,
            "webhook-id": alert.id,
            "webhook-timestamp": sent,
        }
        if self.secret:
            digest = hmac.digest(_key(self.secret), f"{alert.id}.{sent}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{b64encode(digest).decode()}"

        # Streamed, so that the reply's body, however long, is never read.
        url = str(self.url.get_secret_value())
        with self._client.stream("POST", url, content=body, headers=headers) as reply:
            return reply


def _key(secret: SecretStr) -> bytes:
    try:
        key = b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
    except ValueError:
        key = b""
    if len(key) < 16:
        raise ValueError("expected whsec_ and a key in base64; make one with `openssl rand -base64 32`")
    return key


@segd.hookimpl
def segd_sinks() -> list[type[segd.Sink]]:
    return [Webhook]
