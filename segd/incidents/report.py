"""What an incident's event says: its ranked streams, the labels that they share, and a sentence."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from segd.config.incidents import IncidentSettings
from segd.incidents.incident import Incident
from segd.incidents.kin import stem_of
from segd.incidents.moves import SILENCE, SPIKE, Move
from segd.incidents.origin import Ranking, rank
from segd.incidents.severity import severity_of

_LISTED = 20
_BY_RANK = 14  # The rest of the list is kept for jobs and teams that it does not show yet.
_FEW_VALUES = 10
_SIGNATURE = 8
_OWN_LARGEST = 0.6  # A stream's first move stands for it, unless it is less surprising than this share.
_YEAR_1973, _YEAR_9999 = 1e8, 2.5e11
_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))


class Report:
    def __init__(self, incident: Incident) -> None:
        self._incident = incident
        self._ranking = rank([_telling_move(moves) for moves in incident.members.values()])
        self._families = Counter(move.family for move in self._ranking.moves)
        self._folded = _one_of_each_family(self._ranking.moves)

    def facts(self) -> dict[str, Any]:
        incident, moves = self._incident, self._ranking.moves
        return {
            "t": min(move.t for move in moves[: self._ranking.together]),
            "step": incident.pace,
            "severity": severity_of(incident.score),
            "score": round(incident.score, 2),
            "summary": _sentence(self._ranking),
            "labels": _shared_labels(moves),
            "count": len(moves),
            "groups": len({move.group for move in moves}),
            "streams": [self._entry(move) for move in _choose(self._folded)],
        }

    def signature(self) -> list[str]:
        largest = sorted(self._folded, key=lambda move: -move.surprise)[:_SIGNATURE]
        return [f"{move.family} {move.direction}" for move in largest]

    def epilogue(self, settings: IncidentSettings) -> str:
        incident = self._incident
        away = [moves for moves in incident.members.values() if any(move.back is None for move in moves)]
        if incident.resolution == "recovered":
            back = max(move.back for move in incident.moves() if move.back is not None)
            stragglers = f", but for {_counted(len(away), 'stream')}" if away else ""
            return f"Back to normal after {_duration(max(back - incident.t, incident.pace))}{stragglers}"
        state = "Still silent" if all(moves[-1].kind == SILENCE for moves in away) else "Not back"
        return f"{state} after {_duration(incident.patience(settings))}, so this is taken as the new normal"

    def _entry(self, move: Move) -> dict[str, Any]:
        return {
            "stream": move.stream,
            "cut": None if move.kind == SPIKE else move.id,
            "t": move.t,
            "summary": move.summary,
            "labels": move.labels,
            "kind": move.kind,
            "direction": move.direction,
            "size": move.size,
            "relative_size": move.relative_size,
            "confidence": move.confidence,
            "surprise": move.surprise,
            "back": all(each.back is not None for each in self._incident.members[move.stream]),
            "folded": self._families[move.family] - 1,
        }


def headline(move: Move) -> str:
    """The move in a few words, such as "db-2 disk_latency rose 9×"."""
    name = stem_of(move.stream)
    subject = name if move.group in name else f"{move.group} {name}"
    if move.kind == SILENCE:
        return f"{subject} went silent"
    if move.kind == "level" and (ratio := 1 + (move.relative_size or 0.0)) >= 3 and move.size > 0:
        field = "" if move.field == "value" else f" {move.field}"
        return f"{subject}{field} rose {ratio:,.0f}×"
    if move.summary.startswith((f"{move.stream} ", f"{move.stream}'s ")):
        return subject + move.summary.removeprefix(move.stream)
    return f"{subject}: {move.summary}"


def moment(t: float, pattern: str = "%H:%M UTC") -> str:
    return datetime.fromtimestamp(t, UTC).strftime(pattern) if _YEAR_1973 <= t < _YEAR_9999 else f"t={t:.10g}"


def _sentence(ranking: Ranking) -> str:
    moves, origin = ranking.moves, ranking.moves[0]
    if len(moves) > 1 and all(move.kind == SILENCE for move in moves):
        return f"{_some_streams(moves)} went silent at {moment(min(move.t for move in moves))}"
    sentence = f"{headline(origin)} at {moment(origin.t)}"
    if together := moves[1 : ranking.together]:
        sentence += f", along with {_some_streams(together, origin.group)}"
    if later := moves[ranking.together :]:
        sentence += f", then {_some_streams(later, origin.group)} followed"
    return sentence


def _some_streams(moves: Sequence[Move], named_group: str | None = None) -> str:
    groups = {move.group for move in moves}
    if len(moves) == 1:
        name = stem_of(moves[0].stream)
        return name if moves[0].group in name or groups == {named_group} else f"{moves[0].group} {name}"
    if groups == {named_group}:
        return f"{len(moves):,} more streams"
    streams = _counted(len(moves), "stream")
    if len(groups) == 1:
        return f"{streams} of {moves[0].group}" if moves[0].group else streams
    shared = _shared_labels(moves)
    owner = next((shared[key] for key in ("service", "app", "job", "team") if key in shared), None)
    return f"{streams}{f' of {owner}' if owner else ''} in {len(groups):,} places"


def _telling_move(moves: list[Move]) -> Move:
    largest = max(move.surprise for move in moves)
    return next(move for move in moves if move.surprise >= min(largest, _OWN_LARGEST * largest))


def _one_of_each_family(moves: Iterable[Move]) -> list[Move]:
    firsts: dict[str, Move] = {}
    for move in moves:
        firsts.setdefault(move.family, move)
    return list(firsts.values())


def _choose(ranked: list[Move]) -> list[Move]:
    """The streams to list, in their order. Rules pick an incident by these, so every job should be there."""
    if len(ranked) <= _LISTED:
        return ranked
    firsts: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for position, move in enumerate(ranked):
        for key, value in move.labels.items():
            firsts[key].setdefault(value, position)
    few = sorted((values for values in firsts.values() if len(values) <= _FEW_VALUES), key=len)
    wanted = [
        *range(_BY_RANK),
        *(position for values in few for position in values.values()),
        *range(_LISTED),
    ]
    return [ranked[position] for position in sorted(list(dict.fromkeys(wanted))[:_LISTED])]


def _shared_labels(moves: Sequence[Move]) -> dict[str, str]:
    first = moves[0].labels
    return {
        key: value for key, value in first.items() if all(move.labels.get(key) == value for move in moves)
    }


def _counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _duration(seconds: float) -> str:
    unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
    return f"{seconds / length:.0f} {unit}"
