"""Notes, such as a deploy's, and the incidents that follow them."""

from collections.abc import Iterable
from typing import NamedTuple

from segd.incidents.incident import Incident
from segd.model.labels import Selector

_SOON, _SOON_STEPS = 1800.0, 12
_EARLY_STEPS = 2  # An onset is known only to a point or two.
_NAMED = 3
_QUOTED = 120


class Note(NamedTuple):
    id: str
    t: float
    text: str
    selector: Selector

    def precedes(self, incident: Incident) -> bool:
        """Whether the incident began soon after it, and has a stream that it is about."""
        lead = incident.t - self.t
        return -_EARLY_STEPS * incident.pace <= lead <= max(_SOON, _SOON_STEPS * incident.pace) and any(
            self.selector.selects(stream, moves[0].labels) for stream, moves in incident.members.items()
        )

    @property
    def quoted(self) -> str:
        line = " ".join(self.text.split())
        return f"“{line if len(line) <= _QUOTED else line[: _QUOTED - 1] + '…'}”"


def notes_before(incident: Incident, notes: Iterable[Note]) -> list[Note]:
    """The latest first."""
    return sorted((note for note in notes if note.precedes(incident)), key=lambda note: -note.t)[:_NAMED]
