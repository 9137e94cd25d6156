"""One connection to the broker. When it fails, the daemon reports why and starts another."""

import select
import time
from contextlib import suppress
from ssl import SSLSocket
from typing import TYPE_CHECKING, Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

import segd

from .filters import covers, without_overlap
from .payload import read_payload

if TYPE_CHECKING:
    from . import Mqtt

_BATCH = 1000
_LEVELS = tuple(f"level{number}" for number in range(1, 17))
_DRAINED, _DRAIN_SECONDS = 1.0, 60.0
"""A queue is taken to be read after a pause this long, or after this long in all."""
_SESSION_SECONDS = 7 * 86400


class Session:
    """Acknowledges a message only once its point is on disk, so a crash makes the broker send it again."""

    def __init__(self, options: "Mqtt", inlet: segd.Inlet, afresh: bool = False) -> None:
        """`afresh` has the broker forget what it holds for this `client_id`."""
        self._options, self._inlet = options, inlet
        self._clean = afresh or not options.client_id
        self._port = options.port or (8883 if options.tls else 1883)
        self._filters = without_overlap(options.topics)
        self._key = f"mqtt {options.client_id} at {options.host}:{self._port}"
        self._drain_until: float | None = None
        """Set if the broker has kept subscriptions that segd has no record of."""
        self._events: list[dict[str, Any]] = []
        self._receipts: list[tuple[int, int]] = []
        self._bytes = 0
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=options.client_id,
            protocol=MQTTv5 if options.protocol == 5 else MQTTv311,
            clean_session=None if options.protocol == 5 else self._clean,
            manual_ack=True,
        )
        client.on_connect = lambda _client, _data, flags, answer, _properties: self._subscribe(flags, answer)
        client.on_subscribe = lambda _client, _data, _id, answers, _properties: self._check_grants(answers)
        client.on_unsubscribe = lambda *_: self._remember(self._filters)
        client.on_message = lambda _client, _data, message: self._take(message)
        if options.username:
            password = options.password.get_secret_value() if options.password else None
            client.username_pw_set(options.username, password)
        if options.tls:
            client.tls_set(str(options.ca_file) if options.ca_file else None)

    def run(self) -> bool:
        """Returns whether the broker's session, whose queue has now been read, should be begun afresh."""
        self._connect()
        heard = time.monotonic()
        try:
            while not self._inlet.stopping.is_set():
                connected = self._gather()
                if self._receipts or not self._drain_until:
                    heard = time.monotonic()
                self._store()
                if not connected:
                    raise segd.SegdError("the connection to the broker was lost")
                if self._drain_until and time.monotonic() > min(heard + _DRAINED, self._drain_until):
                    return True
            return False
        finally:
            self._client.disconnect()

    def forget(self) -> None:
        """Connect only so that the broker drops its session."""
        self._client.on_connect = None
        self._connect()
        while not self._client.is_connected() and self._exchange(1.0):
            pass
        if self._client.is_connected():
            self._remember([])
        self._client.disconnect()

    def _connect(self) -> None:
        options, extras = self._options, {}
        port = self._port
        if options.protocol == 5:
            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            # Brokers otherwise allow some 20 unacknowledged messages, which is 20 to a disk commit.
            properties.ReceiveMaximum = 10 * _BATCH
            properties.SessionExpiryInterval = _SESSION_SECONDS if options.client_id else 0
            extras = {"clean_start": self._clean, "properties": properties}
        try:
            self._client.connect(options.host, port, **extras)
        except OSError as error:
            raise segd.SegdError(f"cannot reach the broker at {options.host}:{port}: {error}") from None

    def _subscribe(self, flags: ConnectFlags, answer: ReasonCode) -> None:
        if answer.is_failure:
            raise segd.SegdError(f"the broker refused the connection: {answer}")
        # A broker keeps a session's subscriptions, and has no way to list them.
        kept = self._inlet.recall(self._key) if flags.session_present else []
        if kept is None:
            self._drain_until = time.monotonic() + _DRAIN_SECONDS
            return
        stale = [topic for topic in kept if topic not in self._filters]
        self._remember([*self._filters, *stale])
        self._client.subscribe([(topic, 1) for topic in self._filters])
        if stale:
            self._client.unsubscribe(stale)

    def _remember(self, filters: list[str]) -> None:
        if self._options.client_id:
            self._inlet.remember(self._key, filters)

    def _check_grants(self, answers: list[ReasonCode]) -> None:
        for topic, answer in zip(self._filters, answers, strict=True):
            if answer.is_failure:
                raise segd.SegdError(f"the broker refused the subscription to {topic!r}: {answer}")
        self._inlet.report(None)

    def _gather(self) -> bool:
        """Read what has arrived, up to a batch. Returns whether the connection still stands."""
        timeout = 0.2
        while len(self._receipts) < _BATCH and self._bytes < self._inlet.max_bytes:
            before = len(self._receipts)
            if not self._exchange(timeout):
                return False
            if len(self._receipts) == before:
                break
            timeout = 0.0
        return True

    def _exchange(self, timeout: float) -> bool:
        """paho's own `loop` waits with select(), which fails once a process has over 1,024 descriptors."""
        client = self._client
        if (socket := client.socket()) is None:
            return False
        poll = select.poll()
        poll.register(socket.fileno(), select.POLLIN | (select.POLLOUT if client.want_write() else 0))
        if not (isinstance(socket, SSLSocket) and socket.pending()):
            poll.poll(1000 * timeout)
        steps = client.loop_read, client.loop_write, client.loop_misc
        return all(step() == MQTTErrorCode.MQTT_ERR_SUCCESS for step in steps)

    def _take(self, message: MQTTMessage) -> None:
        options, topic = self._options, message.topic
        self._receipts.append((message.mid, message.qos))
        self._bytes += len(message.payload)
        if message.retain:  # an old reading, which the broker repeats to every new subscription
            return
        if not any(covers(each, topic) for each in self._filters):  # queued for a filter that has gone
            return
        try:
            if len(message.payload) > self._inlet.max_bytes:
                raise segd.InputError("the payload is larger than limits.message_bytes")
            readings = read_payload(bytes(message.payload), options.time_field, options.ignore_fields)
        except segd.InputError as error:
            self._inlet.reject(f"topic {topic[:100]!r}: {error}")
            return
        for reading in readings:
            if reading.faults:
                self._inlet.reject(f"topic {topic[:100]!r}: {reading.faults[0][:200]}")
            if reading.fields:
                t = time.time() if reading.t is None else reading.t
                event = {"stream": options.prefix + topic, "labels": self._labels(topic)}
                self._events.append(event | {"t": t, "value": reading.fields})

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
