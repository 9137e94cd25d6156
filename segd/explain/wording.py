"""Numbers as a person would say them."""

import math

_TIME_UNITS = ((86400.0, "day"), (3600.0, "hour"), (60.0, "minute"))
_MOVED = "fell from {} to {}", "rose from {} to {}"
_STRAYED = "fell below the expected {}, to {}", "rose above the expected {}, to {}"


def from_to(was: float, now: float, expected: bool = False) -> str:
    """Three significant digits, or as many as it takes to tell the two apart.

    If `was` is only what a season `expected`, the stream is not said to have been there.

    >>> from_to(6.1, 14.6)
    'rose from 6.1 to 14.6 (+139%)'
    """
    decimals = max(2 - _exponent(max(abs(was), abs(now))), 1 - _exponent(abs(now - was)))
    text = (_STRAYED if expected else _MOVED)[bool(now > was)].format(
        _number(was, decimals), _number(now, decimals)
    )
    share = relative(was, now)
    if share is None or was < 0 or now < 0 or not 0.005 <= abs(share) < 10:
        return text
    return f"{text} ({share:+.0%})" if share < 4 else f"{text} ({share + 1:.1f}×)"


def spikes(peak: float, height: float) -> str:
    """The `peak` that they reach, to two digits of their `height`.

    >>> spikes(1283.4, -260.0)
    ', with dips to about 1,283'
    """
    return f", with {'spikes' if height > 0 else 'dips'} to about {_number(peak, 1 - _exponent(abs(height)))}"


def roughly(size: float) -> str:
    """Two significant digits.

    >>> roughly(0.0612)
    '0.061'
    """
    return _number(size, 1 - _exponent(size))


def slopes(was: float, now: float, seconds: float | None) -> str:
    """In a unit that suits how long the new slope has been seen for, or per point."""
    per, unit = 1.0, "point"
    if seconds is not None:
        per, unit = next((each for each in _TIME_UNITS if seconds >= each[0] / 2), (1.0, "second"))
    return f"went from {was * per + 0.0:+.3g} to {now * per + 0.0:+.3g} per {unit}"


def relative(was: float, now: float) -> float | None:
    share = (now - was) / abs(was) if was else math.inf
    return share if math.isfinite(share) else None


def _number(value: float, decimals: int) -> str:
    if -9 <= decimals <= 6:
        return f"{round(float(value), max(0, decimals)) + 0.0:,.{max(0, decimals)}f}"
    return f"{value:.{min(17, max(1, decimals + _exponent(abs(value)) + 1))}g}"


def _exponent(size: float) -> int:
    return math.floor(math.log10(size)) if size else 0
