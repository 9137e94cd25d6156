"""Unix times come in four units, which their size tells apart."""

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def epoch_unit(size: float) -> str:
    """The unit that puts a time of this size between 1973 and 5138."""
    return next((unit for unit, scale in PER_SECOND.items() if size < 1e11 * scale), "ns")
