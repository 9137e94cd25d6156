"""Events and a clock in, incidents out. Nothing here does I/O or reads the time."""

from segd.incidents.correlator import Correlator
from segd.incidents.memory import Row
from segd.incidents.playback import moments, with_incidents

__all__ = ["Correlator", "Row", "moments", "with_incidents"]
