"""Unix times come in four units, which their size tells apart."""

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}

_YEAR_2400 = 1.36e10
_YEAR_1973 = 1e8


def epoch_unit(size: float) -> str:
    """The unit that puts a time of this size between 1973 and 5138."""
    return next((unit for unit, scale in PER_SECOND.items() if size < 1e11 * scale), "ns")


def is_date(t: float) -> bool:
    return _YEAR_1973 < abs(t) < _YEAR_2400 or (0 < abs(t) <= _YEAR_1973 and t % 86400 == 0)
