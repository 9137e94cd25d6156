"""Keeps a stream's fields read as what they are, as the rule, the sender and the points say more."""

import re
from typing import Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.history import roles
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.engine.history.fields import Fields
from segd.engine.history.inflow import Inflow
from segd.engine.history.roles import BOOKKEEPING, COUNTERS, Role
from segd.model.batch import DEFAULT_FIELD, Batch, Hint

RATE_FIELD = "rate"
"""What a bare value is called once its sender has said that it is a counter."""

_METRIC = re.compile(r"([^/{,]*)(?:[{,]|$)")
_COUNTER_ENDINGS = (["total"], ["count"], ["sum"], ["bucket"])
_SIGNALLING = (Role.CONSTANT, Role.START_TIME, Role.UPTIME)


class Restart(NamedTuple):
    t: float
    point: int
    """The index of the first point that shows it."""


class Meanings:
    __slots__ = ("_counter", "_examine", "_inflow", "_stream", "changed", "roles", "signalling", "unexamined")

    def __init__(self, stream: str, inflow: Inflow) -> None:
        self._stream, self._inflow = stream, inflow
        self._counter: Hint = None
        self._examine: bool | None = None
        """What the sender last said."""
        self.roles: list[Role] = []
        self.unexamined: list[int] = []
        """The fields, by number, that are stored and charted, and never cut."""
        self.signalling: list[int] = []
        """Those whose next point may be news all the same."""
        self.changed: list[int] = []
        """Fields whose past is in other units than their present. Whoever has learnt from it clears this."""

    @property
    def is_examined(self) -> bool:
        return not self.roles or len(self.unexamined) < len(self.roles)

    @property
    def is_declared_counter(self) -> bool:
        return bool(self._counter)

    def hears_news(self, batch: Batch) -> bool:
        """Take the sender's word. A guess does not replace what it has known."""
        counter = self._counter if batch.counter in (None, "likely") else batch.counter
        counter = batch.counter if counter is None else counter
        examine = self._examine if batch.examine is None else batch.examine
        if (counter, examine) == (self._counter, self._examine):
            return False
        if counter != self._counter:
            self.roles = [role if role in BOOKKEEPING else Role.UNKNOWN for role in self.roles]
        self._counter, self._examine = counter, examine
        return True

    def apply(self, rule: StreamRule, fields: Fields) -> Fields:
        """Bring the reading in line with what is known. Returns the fields, of which one may be renamed."""
        inflow = self._inflow
        self.roles += [Role.UNKNOWN] * (len(fields) - len(self.roles))
        for field, (name, codes) in enumerate(fields.codes.items()):
            words = self._words(name)
            if self.roles[field] is Role.UNKNOWN and self._counter and "uptime" not in words:
                self.roles[field] = Role.COUNTER if self._counter is True else Role.LIKELY_COUNTER
            # A name such as `_total`, with its sender's word, is more than a rule that only says the default.
            is_named = bool(self._counter) and words[-1:] in _COUNTER_ENDINGS
            by_role = rule.counter is None or (is_named and not rule.counter)
            wanted = codes is None and (self.roles[field] in COUNTERS if by_role else bool(rule.counter))
            if wanted != inflow.counters[field]:
                holds_rates = name == RATE_FIELD and self.is_declared_counter and len(fields) == 1
                inflow.read_as_rates(field, holds_rates) if wanted else inflow.read_as_levels(field)
                self.changed += [] if holds_rates and wanted else [field]
                if name == RATE_FIELD and not wanted and self._counter is not None and len(fields) == 1:
                    fields = Fields({DEFAULT_FIELD: None})
            if wanted and self._counter and fields.codes == {DEFAULT_FIELD: None} and (by_role or is_named):
                fields = Fields({RATE_FIELD: None})
        examine = self._examine if rule.examine is None else rule.examine
        self.unexamined = [
            field
            for field, role in enumerate(self.roles)
            if examine is False or (role in BOOKKEEPING and not rule.examine)
        ]
        self.signalling = [field for field in self.unexamined if self.roles[field] in _SIGNALLING]
        return fields

    def review(self, fields: Fields, past: Floats | None = None) -> bool:
        """Judge a young stream's fields by its points, or any by its past. Says whether a role changed."""
        buffer, before = self._inflow.buffer, list(self.roles)
        rows, is_young = (buffer.rows, buffer.first == 0) if past is None else (past, True)
        for field, (name, codes) in enumerate(fields.codes.items()):
            role = self.roles[field]
            if (
                past is not None
                and role is Role.LIKELY_COUNTER
                and roles.belies(role, past[:, CELLS + field])
            ):
                self.roles[field] = Role.GAUGE
            is_open = role is Role.UNKNOWN or (
                past is None and (role is Role.CONSTANT or (is_young and role is Role.UPTIME))
            )
            if not is_open or codes is not None or self._inflow.counters[field]:
                continue
            t, x = self._points(field, rows)[:, [TIME, CELLS + field]].T
            if not len(x):
                continue
            words = self._words(name)
            role = roles.bookkeeping_role(words, t, x) or roles.role_by_behaviour(words, x)
            # While it is 0, even a declared gauge may turn out to be a time.
            is_settled = (self._counter is False and x.any()) or (role is Role.UNKNOWN and not is_young)
            self.roles[field] = Role.GAUGE if is_settled and role not in BOOKKEEPING else role
        return self.roles != before

    def doubt(self) -> bool:
        """After a total has fallen. Returns whether a supposed counter has turned out to be none."""
        totals, before = self._inflow.totals, list(self.roles)
        self._inflow.fell = False
        for field, role in enumerate(before):
            if totals and roles.belies(role, totals.buffer.rows[:, CELLS + field]):
                self.roles[field] = Role.GAUGE
        return self.roles != before

    def has_news(self, start: int) -> bool:
        """Whether the points from a position on show a restart, or that a constant is none."""
        buffer = self._inflow.buffer
        fresh = buffer.between(max(start, buffer.first), buffer.stop)
        constants = (
            fresh[:, CELLS + field] for field in self.signalling if self.roles[field] is Role.CONSTANT
        )
        return any((abs(cells - 1) > 0).any() for cells in constants) or bool(
            self.restarts(start, buffer.stop)
        )

    def restarts(self, start: int, stop: int) -> list[Restart]:
        """Between two positions. A stream may have several fields that show the same one."""
        buffer = self._inflow.buffer
        for field in self.signalling:
            if self.roles[field] is not Role.CONSTANT:
                before = self._points(
                    field, buffer.between(max(buffer.first, start - 32), max(buffer.first, start))
                )
                rows = np.concatenate(
                    [before[-1:], self._points(field, buffer.between(max(buffer.first, start), stop))]
                )
                found = roles.restarts(self.roles[field], rows[:, CELLS + field])
                return [Restart(float(rows[row, TIME]), int(rows[row, INDEX])) for row in found]
        return []

    def _words(self, field: str) -> list[str]:
        """A bare value goes by the name of its metric, or the last part of its topic."""
        found = _METRIC.search(self._stream) if field in (DEFAULT_FIELD, RATE_FIELD) else None
        return roles.words_of(found[1] if found else field)

    @staticmethod
    def _points(field: int, rows: Floats) -> Floats:
        return rows[~np.isnan(rows[:, CELLS + field])]

    # Persistence. The order is part of the store's format.

    def saved(self) -> list[Any]:
        return [self._counter, self._examine, [role.value for role in self.roles]]

    def load(self, saved: list[Any]) -> None:
        self._counter, self._examine, self.roles = saved[0], saved[1], list(map(Role, saved[2]))
