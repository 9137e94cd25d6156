"""A cut's figures and sentence, the same live and in hindsight."""

from segd.explain.bursts import end_of_burst, is_only_an_end
from segd.explain.cut import explain
from segd.explain.stretch import Stretch

__all__ = ["Stretch", "end_of_burst", "explain", "is_only_an_end"]
