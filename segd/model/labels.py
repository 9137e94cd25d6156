"""The tags that say what a stream belongs to, such as its job and its host."""

from collections.abc import Mapping

Labels = Mapping[str, str]
