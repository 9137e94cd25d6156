"""Checks that a plugin keeps the contract that segd relies on. They need no test framework.

Each takes a class, an instance, or an installed plugin as a config file would give it, and raises
AssertionError with the reason.
"""

from segd.testing.segmenters import check_evidence, check_segmenter
from segd.testing.sinks import check_sink
from segd.testing.sources import check_source

__all__ = ["check_evidence", "check_segmenter", "check_sink", "check_source"]
