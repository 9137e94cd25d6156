"""Lets a segmenter take other segmenters as options."""

from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from segd.plugin.registry import Registry
from segd.plugin.segmenter import Segmenter


def _build_member(spec: Any, info: ValidationInfo) -> Segmenter:
    if isinstance(spec, Segmenter):
        return spec
    registry: Registry = info.context["registry"] if info.context else Registry()
    return registry.segmenter(spec)


Member = Annotated[Segmenter, PlainValidator(_build_member)]
"""The type of an option that names another segmenter. The registry builds it."""
