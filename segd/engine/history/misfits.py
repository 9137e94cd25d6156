"""Text in a field of numbers, or numbers in a field of text. Such a value costs only itself.

A field's first value may have been the odd one, so a field changes type when it is outvoted.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from segd.config.streams import Limits
from segd.engine.history.buffer import CELLS
from segd.engine.history.fields import Fields
from segd.engine.history.inflow import Inflow
from segd.engine.history.losses import Losses
from segd.model.batch import Batch, Column
from segd.model.errors import Refused
from segd.model.missing import is_placeholder

_ESTABLISHED = 32
"""After this many numbers, no text makes a field one of categories. This many in a row undo any text."""


class Misfits:
    __slots__ = ("_inflow", "_refused", "runs")

    def __init__(self, inflow: Inflow) -> None:
        self._inflow = inflow
        self.runs: dict[str, int] = {}
        """For each field, how many of its latest values were of the other type."""
        self._refused: Losses | None = None
        """For the status alone. A refused message is not journalled, so it must change nothing saved."""

    def complaint(self) -> str | None:
        return self._refused.complaint(self._inflow.buffer.given) if self._refused else None

    def refusal(self, batch: Batch, fields: Fields) -> Refused | None:
        """For a message with nothing but words for numbers, since its sender can be told at no cost."""
        for name, column in batch.columns.items():
            is_text_for_numbers = isinstance(column, list) and fields.codes.get(name, {}) is None
            if (
                not is_text_for_numbers
                or not _votes(name, column, fields)
                or self._wins(name, column, fields)
            ):
                return None
        self._refused = self._refused or Losses(Counter())
        self._refused.suffer("field_type", len(batch), len(batch), self._inflow.buffer.given)
        where = f"field {next(iter(batch.columns))!r} of stream {batch.stream!r}"
        return Refused("field_type", f"{where} holds numbers, but got text")

    def sort_out(self, batch: Batch, fields: Fields, limits: Limits) -> tuple[Batch, list[int]]:
        """The batch without its misfits, and the fields, by number, that changed type for it instead."""
        columns, retyped, losses = dict(batch.columns), [], self._inflow.losses
        for name, column in batch.columns.items():
            if fields.fits(name, column):
                self.runs.pop(name, None)
            elif self._wins(name, column, fields) and fields.retype(name, column, limits):
                retyped.append(list(fields.codes).index(name))
                self._inflow.blank(retyped[-1])
                self.runs.pop(name, None)
            else:
                columns[name], votes = np.full(len(batch), np.nan), _votes(name, column, fields)
                self.runs[name] = self.runs.get(name, 0) + votes
                losses.count("field_type", lost := _present(column))
                losses.suffer("field_type", votes, len(batch), self._inflow.buffer.given + len(batch))
                if len(columns) == 1:  # Nothing is left of its points, which are not to be counted twice.
                    losses.count("missing", len(batch) - lost)
                    self._inflow.skip(len(batch))
                    losses.suffer("missing", len(batch) - votes, len(batch), self._inflow.buffer.given)
                    return replace(batch, t=None if batch.t is None else batch.t[:0], columns={}), []
        return replace(batch, columns=columns), retyped

    def _wins(self, name: str, column: Column, fields: Fields) -> bool:
        cells = self._inflow.buffer.rows[:, CELLS + list(fields.codes).index(name)]
        votes = self.runs.get(name, 0) + _votes(name, column, fields)
        if (codes := fields.codes[name]) is None:
            return int(np.count_nonzero(~np.isnan(cells))) < min(votes, _ESTABLISHED)
        words = [code for word, code in codes.items() if not is_placeholder(word)]
        return votes >= min(int(np.isin(cells, words).sum()), _ESTABLISHED)


def _votes(name: str, column: Column, fields: Fields) -> int:
    """How many of its values speak for the other type. "unavailable" speaks for neither."""
    if fields.fits(name, column):
        return 0
    if isinstance(column, list):
        return sum(word is not None and not is_placeholder(word) for word in column)
    return _present(column)


def _present(column: Column) -> int:
    if isinstance(column, list):
        return len(column) - column.count(None)
    return int(np.count_nonzero(~np.isnan(column)))
