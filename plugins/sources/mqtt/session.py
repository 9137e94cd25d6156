"""One connection to the broker. When it fails, the daemon reports why and starts another."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

import segd

from .payload import read_payload

if TYPE_CHECKING:
    from . import Mqtt

_BATCH = 1000
_LEVELS = tuple(f"level{number}" for number in range(1, 17))
_SESSION_SECONDS = 7 * 86400


class Session:
    """Acknowledges a message only once its point is on disk, so a crash makes the broker send it again."""

    def __init__(self, options: "Mqtt", inlet: segd.Inlet) -> None:
        self._options, self._inlet = options, inlet
        self._events: list[dict[str, Any]] = []
        self._receipts: list[tuple[int, int]] = []
        self._bytes = 0
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=options.client_id,
            protocol=MQTTv5 if options.protocol == 5 else MQTTv311,
            clean_session=None if options.protocol == 5 else not options.client_id,
            manual_ack=True,
        )
        client.on_connect = lambda _client, _data, _flags, answer, _properties: self._subscribe(answer)
        client.on_subscribe = lambda _client, _data, _id, answers, _properties: self._check_grants(answers)
        client.on_message = lambda _client, _data, message: self._take(message)
        if options.username:
            password = options.password.get_secret_value() if options.password else None
            client.username_pw_set(options.username, password)
        if options.tls:
            client.tls_set(str(options.ca_file) if options.ca_file else None)

    def run(self) -> None:
        self._connect()
        try:
            while not self._inlet.stopping.is_set():
                connected = self._gather()
                self._store()
                if not connected:
                    raise segd.SegdError("the connection to the broker was lost")
        finally:
            self._client.disconnect()

    def _connect(self) -> None:
        options, extras = self._options, {}
        port = options.port or (8883 if options.tls else 1883)
        if options.protocol == 5:
            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            # Brokers otherwise allow some 20 unacknowledged messages, which is 20 to a disk commit.
            properties.ReceiveMaximum = 10 * _BATCH
            properties.SessionExpiryInterval = _SESSION_SECONDS if options.client_id else 0
            extras = {"clean_start": not options.client_id, "properties": properties}
        try:
            self._client.connect(options.host, port, **extras)
        except OSError as error:
            raise segd.SegdError(f"cannot reach the broker at {options.host}:{port}: {error}") from None

    def _subscribe(self, answer: ReasonCode) -> None:
        if answer.is_failure:
            raise segd.SegdError(f"the broker refused the connection: {answer}")
        self._client.subscribe([(topic, 1) for topic in self._options.topics])

    def _check_grants(self, answers: list[ReasonCode]) -> None:
        for topic, answer in zip(self._options.topics, answers, strict=True):
            if answer.is_failure:
                raise segd.SegdError(f"the broker refused the subscription to {topic!r}: {answer}")
        self._inlet.report(None)

    def _gather(self) -> bool:
        """Read what has arrived, up to a batch. Returns whether the connection still stands."""
        timeout = 0.2
        while len(self._receipts) < _BATCH and self._bytes < self._inlet.max_bytes:
            before = len(self._receipts)
            if self._client.loop(timeout) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                return False
            if len(self._receipts) == before:
                break
            timeout = 0.0
        return True

    def _take(self, message: MQTTMessage) -> None:
        self._receipts.append((message.mid, message.qos))
        self._bytes += len(message.payload)
        if message.retain:  # an old reading, which the broker repeats to every new subscription
            return
        try:
            if len(message.payload) > self._inlet.max_bytes:
                raise segd.InputError("the payload is larger than limits.message_bytes")
            t, fields = read_payload(bytes(message.payload), self._options.time_field)
        except segd.InputError as error:
            self._inlet.reject(f"topic {message.topic[:100]!r}: {error}")
            return
        if fields:
            event = {"stream": self._options.prefix + message.topic, "labels": self._labels(message.topic)}
            self._events.append(event | {"t": time.time() if t is None else t, "value": fields})

    def _labels(self, topic: str) -> dict[str, str]:
        names = self._options.levels or _LEVELS
        levels = zip(names, topic.split("/"), strict=False)
        return {"topic": topic} | {name: level for name, level in levels if name and level}

    def _store(self) -> None:
        while True:
            try:
                with suppress(segd.InputError):  # the daemon has counted and logged it
                    self._inlet.submit(self._events)
                break
            except segd.Busy:
                if self._inlet.stopping.wait(0.2):
                    return
        for receipt in self._receipts:
            self._client.ack(*receipt)
        self._events, self._receipts, self._bytes = [], [], 0
