"""What the reader tells the user: whatever it skipped, reordered or assumed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

Note = Callable[[str], None]


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:39] + "…")


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


@dataclass
class _Tally:
    first: str
    noun: str
    advice: str
    count: int = 0


class Notes:
    """A fault that recurs all through a file is reported once, with its first place and a count."""

    def __init__(self, note: Note) -> None:
        self.tell = note
        self._tallies: dict[object, _Tally] = {}

    def tally(self, fault: object, first: str, count: int, noun: str, advice: str = "") -> None:
        self._tallies.setdefault(fault, _Tally(first, noun, advice)).count += count

    def flush(self) -> None:
        for each in self._tallies.values():
            self.tell(f"{each.first} ({counted(each.count, each.noun)} in all){each.advice}")
        self._tallies.clear()

    @contextmanager
    def not_tallying(self) -> Iterator[None]:
        """For rows that will be read again."""
        kept, self._tallies = self._tallies, {}
        yield
        self._tallies = kept
