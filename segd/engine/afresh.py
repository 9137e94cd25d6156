"""A stream that starts learning again. Its past stays on the chart, and teaches it nothing."""

from dataclasses import replace

from segd.engine.history.buffer import Buffer
from segd.engine.stream import Stream


def carry_over(old: Stream, new: Stream) -> None:
    """Give a new stream the old one's fields, its count of points and its history."""
    old.history.take(old.buffer, old.buffer.stop, old.fields, old.arrived)
    new.buffer = new.inflow.buffer = Buffer(given=old.buffer.given)
    new.meanings.load(old.meanings.saved())
    new.adopt(old.fields)  # This comes first, since it disowns the history of a field that it takes for new.
    new.history = old.history
    new.history.start_afresh(old.arrived)
    new.timed, new.arrived = old.timed, old.arrived
    new.pulse.silence = old.pulse.silence and replace(old.pulse.silence, stop=0)
