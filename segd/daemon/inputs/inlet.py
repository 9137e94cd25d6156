"""The daemon's side of `segd.Inlet`."""

import logging
from collections.abc import Mapping, Sequence
from threading import Event
from typing import Any

from segd import wire
from segd.config.streams import Limits
from segd.daemon.gateway import Gateway
from segd.daemon.inputs.fitting import fitted
from segd.daemon.inputs.memory import Memory
from segd.model.batch import Batch
from segd.model.errors import Refused
from segd.plugin.source import Busy

log = logging.getLogger(__name__)


class CountedRefusal(Refused):
    """A refusal that is in the daemon's counters and log already."""


class SourceInlet:
    def __init__(self, name: str, gateway: Gateway, limits: Limits, memory: Memory) -> None:
        self.name = name
        self.limits = limits
        self.stopping = Event()
        self.problem: str | None = None
        self.remember, self.recall = memory.remember, memory.recall
        self._gateway = gateway

    @property
    def max_bytes(self) -> int:
        return self.limits.message_bytes

    def submit(self, events: Sequence[Mapping[str, Any]] | bytes) -> None:
        batches, refusals = self._decode(events)
        if not isinstance(events, bytes):
            batches = [fitted(batch, self.limits.name_bytes) for batch in batches]
        for refusal in refusals:
            self.reject(refusal.detail, refusal.reason)
        if batches:
            try:
                refusals += self._gateway.submit(batches).result()
            except Refused as error:
                raise Busy(error.detail) from None
            self.report(None)
        if refusals:
            others = f" (and {len(refusals) - 1} more)" if len(refusals) > 1 else ""
            raise CountedRefusal(refusals[0].reason, refusals[0].detail + others, len(refusals))

    def reject(self, why: str, reason: str = "format") -> None:
        self._gateway.reject(reason, f"{self.name}: {why}")

    def report(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("source %s: %s", self.name, problem)
        elif self.problem and not problem:
            log.info("source %s is working", self.name)
        self.problem = problem

    @staticmethod
    def _decode(events: Sequence[Mapping[str, Any]] | bytes) -> tuple[list[Batch], list[Refused]]:
        try:
            return wire.decode(events if isinstance(events, bytes) else _pack(list(events))), []
        except Refused as error:
            if isinstance(events, bytes):
                return [], [error]
        batches, refusals = [], []
        for event in events:
            try:
                batches += wire.decode(_pack(event))
            except Refused as error:
                refusals.append(error)
        return batches, refusals


def _pack(events: object) -> bytes:
    """Going through the wire format holds a source to the same rules as any producer."""
    try:
        return wire.pack(events)
    except (TypeError, ValueError, OverflowError) as error:
        raise Refused("encoding", f"the wire format cannot hold this event: {error}") from None
