"""A stream's fields: their names, their types, and the codes that stand for categories."""

import math
from collections.abc import Mapping

import numpy as np

from segd.arrays import Floats
from segd.config.streams import Limits
from segd.model.batch import Column
from segd.model.errors import Refused
from segd.model.missing import Categories

Codes = dict[str, int]


class Fields:
    __slots__ = ("codes",)

    def __init__(self, categories: Categories | None = None) -> None:
        self.codes: dict[str, Codes | None] = {
            name: None if known is None else {label: code for code, label in enumerate(known)}
            for name, known in (categories or {}).items()
        }

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def categories(self) -> Categories:
        return {name: None if codes is None else tuple(codes) for name, codes in self.codes.items()}

    def admit(self, stream: str, columns: Mapping[str, Column], limits: Limits) -> None:
        """Take on the columns' fields and categories. After a refusal, this object is not to be used.

        A column that does not fit its field's type is passed over.
        """
        for name, column in columns.items():
            numeric = isinstance(column, np.ndarray)
            if name not in self.codes:
                if _is_empty(column):
                    continue
                check_name(name, "field", limits)
                if len(self.codes) >= limits.fields:
                    raise Refused("fields", f"stream {stream!r} would have over {limits.fields} fields")
                self.codes[name] = None if numeric else {}
            codes = self.codes[name]
            if codes is not None and not isinstance(column, np.ndarray):
                for label in dict.fromkeys(column):
                    if label is not None and label not in codes:
                        if len(label.encode(errors="replace")) > limits.name_bytes:
                            detail = f"a category of field {name!r} is over {limits.name_bytes} bytes"
                            raise Refused("name_bytes", detail)
                        codes[label] = len(codes)

    def fits(self, name: str, column: Column) -> bool:
        return (self.codes.get(name) is None) == isinstance(column, np.ndarray) or _is_empty(column)

    def retype(self, name: str, column: Column, limits: Limits) -> bool:
        """Give a field the column's type, if the limits allow. It keeps its place."""
        try:
            (alone := Fields()).admit("", {name: column}, limits)
        except Refused:
            return False
        if not alone.crowded(limits):
            self.codes[name] = alone.codes[name]
        return not alone.crowded(limits)

    def crowded(self, limits: Limits) -> list[str]:
        """The fields that have too many categories."""
        return [name for name, codes in self.codes.items() if codes and len(codes) > limits.categories]

    def encode(self, t: Floats, columns: Mapping[str, Column]) -> Floats:
        """Rows of a time and one cell a field, from admitted columns."""
        points = np.full((len(t), 1 + len(self.codes)), np.nan)
        points[:, 0] = t
        for i, (name, codes) in enumerate(self.codes.items(), start=1):
            column = columns.get(name)
            if isinstance(column, np.ndarray):
                points[:, i] = column
            elif column is not None and codes is not None:
                points[:, i] = [math.nan if label is None else codes[label] for label in column]
        return points

    def forget_unused(self, cells: Floats) -> None:
        """Drop the categories that no cell holds, and renumber the cells to match."""
        for column, (name, codes) in zip(cells.T, list(self.codes.items()), strict=True):
            if codes:
                present, labels = ~np.isnan(column), list(codes)
                used, column[present] = np.unique(column[present], return_inverse=True)
                self.codes[name] = {labels[int(old)]: new for new, old in enumerate(used)}


def check_name(name: str, what: str, limits: Limits) -> None:
    if len(name.encode(errors="replace")) > limits.name_bytes:
        raise Refused("name_bytes", f"{what} name {name[:32]!r}... is over {limits.name_bytes} bytes")
    if not name or (not name.isprintable() and any(map(_is_control, name))):
        raise Refused("name", f"{what} name {name!r} is empty or holds a control character")


def _is_control(character: str) -> bool:
    # Lone surrogates are no text at all: JSON can spell them, and UTF-8 cannot.
    return character < " " or "\x7f" <= character <= "\x9f" or "\ud800" <= character <= "\udfff"


def _is_empty(column: Column) -> bool:
    if isinstance(column, np.ndarray):
        return bool(np.isnan(column).all())
    return all(label is None for label in column)
