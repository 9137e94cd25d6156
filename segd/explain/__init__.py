"""A cut's figures and sentence, the same live and in hindsight."""

from segd.explain.bursts import end_of_burst, ends_burst
from segd.explain.cut import explain
from segd.explain.stretch import Stretch

__all__ = ["Stretch", "end_of_burst", "ends_burst", "explain"]
