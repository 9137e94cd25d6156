"""A series as Prometheus hands it over, by remote write or in answer to a query."""

from dataclasses import dataclass, field

import segd


@dataclass(slots=True)
class Series:
    metric: str
    labels: dict[str, str]
    t: list[float]
    values: list[float]
    histograms: list[segd.Histogram] = field(default_factory=list)
    """Native ones."""
    type: str | None = None
    """As in the metadata: `counter`, `gauge`, `histogram`, `gaugehistogram` and so on."""
