"""The `sources` section: feeds beside ZeroMQ."""

from typing import Any

SourceSpec = str | dict[str, Any]
"""A source plugin's name, or a map with `name` and its options."""

STANDING_SOURCES = ("json", "influx", "prometheus", "otlp")
"""Served over HTTP without being listed. Listing one sets its options."""
