"""Carries out each action, on the main loop. Its record is committed together with its effects."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from secrets import token_hex
from time import time
from typing import Any

from segd.daemon.actions import forms
from segd.daemon.actions.forms import Form, filled
from segd.daemon.store.actions import Action, selector_of
from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.ledger import Ledger
from segd.engine import Engine
from segd.engine.track.feedback import Lesson
from segd.incidents.notes import Note
from segd.model.change import Change
from segd.model.cut import CutEvent
from segd.model.errors import Refused, suggest

_MOST_MUTES = 1000
_UNDOABLE = ("mute", "note", "feedback", "ack")


class Desk:
    def __init__(self, engine: Engine, ledger: Ledger, log: EventLog, gone: Callable[[str], None]) -> None:
        """`gone` is told of each stream whose state has been thrown away."""
        self._engine, self._ledger, self._log, self._gone = engine, ledger, log, gone
        self._actions, self._correlator = ledger.actions, ledger.incidents.correlator
        self._handlers: dict[str, tuple[type[Form], Callable[[Any], Action]]] = {
            "ack": (forms.IncidentForm, self._ack),
            "resolve": (forms.IncidentForm, self._resolve),
            "mute": (forms.MuteForm, self._mute),
            "note": (forms.NoteForm, self._note),
            "feedback": (forms.FeedbackForm, self._feedback),
            "forget": (forms.StreamForm, self._forget),
            "relearn": (forms.StreamForm, self._relearn),
            "name": (forms.ModeForm, self._name),
            "undo": (forms.UndoForm, self._undo),
        }
        for action in self._actions.standing("note") + self._actions.standing("feedback"):
            self._apply(action)

    def act(self, name: str, given: Mapping[str, Any]) -> Action:
        """Raises Refused. Answer only once the ledger has committed."""
        if name not in self._handlers:
            raise Refused("request", f"unknown action {name[:40]!r}; {suggest(name, self._handlers)}")
        if self._ledger.failure:
            raise self._ledger.failure
        form_type, handler = self._handlers[name]
        form = filled(form_type, given)
        return self._actions.get(form.key or "") or handler(form)

    def _ack(self, form: forms.IncidentForm) -> Action:
        incident = self._incident(form.incident)
        return self._actions.ack_of(incident) or self._record("ack", form, pages=incident["pages"])

    def _resolve(self, form: forms.IncidentForm) -> Action:
        self._incident(form.incident)
        if form.incident in self._correlator.memory.open:
            self._ledger.record([self._correlator.resolve(form.incident, f"Resolved by {form.by}")])
        return self._record("resolve", form)

    def _mute(self, form: forms.MuteForm) -> Action:
        if sum(mute["end"] > time() for mute in self._actions.standing("mute")) >= _MOST_MUTES:
            raise Refused("request", f"{_MOST_MUTES:,} mutes have yet to end; undo some first")
        end = form.start + form.duration if form.duration else form.end
        return self._record("mute", form, end=end)

    def _note(self, form: forms.NoteForm) -> Action:
        return self._record("note", form)

    def _feedback(self, form: forms.FeedbackForm) -> Action:
        events = self._log.of_cut(form.cut)
        if not events or "kind" not in events[-1]:
            raise Refused("unknown_cut", f"there is no cut {form.cut[:80]!r} in the log")
        cut = CutEvent.from_map(events[-1])
        self._withdraw_feedback(form.by, cut=cut.id)
        return self._record("feedback", form, stream=cut.stream, t=cut.t, change=asdict(cut.change))

    def _forget(self, form: forms.StreamForm) -> Action:
        self._reset(form.stream, self._engine.forget)
        self._withdraw_feedback(form.by, stream=form.stream)
        return self._record("forget", form)

    def _relearn(self, form: forms.StreamForm) -> Action:
        self._reset(form.stream, self._engine.relearn)
        return self._record("relearn", form)

    def _name(self, form: forms.ModeForm) -> Action:
        self._engine.name_mode(self._stream(form.stream), form.mode, form.name)
        self._ledger.examined(form.stream, [])
        return self._record("name", form)

    def _undo(self, form: forms.UndoForm) -> Action:
        action = self._actions.get(form.target)
        if action is None or form.kind not in (None, action["action"]):
            raise Refused("unknown_action", f"there is no {form.kind or 'action'} {form.target[:80]!r}")
        if action["action"] not in _UNDOABLE:
            raise Refused("request", f"`{action['action']}` cannot be undone")
        return action if action["undone"] else self._withdraw(action, form.by)

    def _incident(self, incident_id: str) -> dict[str, Any]:
        if (incident := self._log.incidents.get(incident_id)) is None:
            raise Refused("unknown_incident", f"there is no incident {incident_id[:80]!r}")
        return incident

    def _stream(self, name: str) -> str:
        if name not in self._engine:
            raise Refused("unknown_stream", f"there is no stream {name[:200]!r}")
        return name

    def _reset(self, stream: str, how: Callable[[str, float], list[dict[str, Any]]]) -> None:
        self._ledger.examined(stream, how(self._stream(stream), time()))
        self._ledger.expired([stream])
        self._gone(stream)

    def _withdraw_feedback(self, by: str, **about: str) -> None:
        for action in self._actions.standing("feedback"):
            if about.items() <= action.items():
                self._withdraw(action, by)

    def _record(self, name: str, form: Form, **more: Any) -> Action:
        head = {"id": form.key or token_hex(4), "action": name, "at": time(), "undone": None}
        return self._keep(head | form.model_dump(exclude={"key", "duration"}) | more)

    def _withdraw(self, action: Action, by: str) -> Action:
        return self._keep(action | {"undone": {"by": by, "at": time()}})

    def _keep(self, action: Action) -> Action:
        for dropped in self._actions.put(action):
            self._apply(dropped | {"undone": True})
        self._apply(action)
        return action

    def _apply(self, action: Action) -> None:
        """Tell the parts that decide, which read no store."""
        if action["action"] == "note":
            note = Note(action["id"], action["t"], action["text"], selector_of(action))
            self._correlator.take_note(note, stands=not action["undone"])
        elif action["action"] == "feedback":
            lessons = self._engine.lessons.setdefault(action["stream"], {})
            if action["undone"]:
                lessons.pop(action["id"], None)
            else:
                lessons[action["id"]] = Lesson(action["verdict"], Change(**action["change"]))
