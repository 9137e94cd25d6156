"""A cut's figures and sentence, the same live and in hindsight."""

from segd.explain.bursts import until_calm
from segd.explain.cut import explain
from segd.explain.stretch import Stretch

__all__ = ["Stretch", "explain", "until_calm"]
