"""Takes written dates and times apart. What the parts mean is settled for a whole column, in times.py."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

CLOCK = (
    # Web server logs join the year to the clock with a colon: 31/Jan/2024:10:00:00.
    r"^(?P<before>[^:]*/[0-9]{4}:||.*?[^0-9:])(?P<hour>[0-9]{1,3}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9]|60)(?:[.,:](?P<fraction>[0-9]+))?)?(?P<after>|[^0-9].*)$"
)
"""A time of day and what surrounds it, in a syntax that both Python and Arrow know."""
COMPACT = (
    r"^([12][0-9]{3})([0-9]{2})([0-9]{2})[T_ -]([0-9]{2})([0-9]{2})(?:([0-9]{2})([^0-9].*)?|([^0-9].*)?)$"
)
SPELT_OUT = r"\1-\2-\3 \4:\5:\6\7\8"
MIDNIGHT = r"[T ]00:00(:00(\.0+)?)?$"
"""How a date with no time of day is often written."""

_LONGEST = 80
_SUFFIX = re.compile(
    r"""(?:\s? (?P<half>[AaPp])\.?[Mm]\b\.?)?
    (?:\s? (?P<zone>[A-Z]{1,5}|z)(?![A-Za-z]))?
    (?:\s? (?P<sign>[-+]) (?P<hours>[01]?[0-9]) (?::?(?P<minutes>[0-5][0-9]))?
       (?:\s[A-Z]{3,5}|\s?[(\[].*|\])?$)? (?P<rest>.*)""",
    re.VERBOSE | re.DOTALL,
)
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|t|[年月日]")

# Only abbreviations with one meaning: CST, IST and BST have several.
_ZONES = {
    -8: "PST",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "Z UT UTC GMT WET",
    1: "CET WEST",
    2: "CEST EET",
    3: "EEST MSK",
    8: "HKT SGT",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_ZONE_HOURS = {name: hours for hours, names in _ZONES.items() for name in names.split()}

ANY_ORDER = "any"
_NAMED_MONTHS = ("_ %Y", "%Y _", "%Y _ %d", "_ %d %Y", "%d _ %Y", "%d _ %y", "_ %d %y")
_PATTERNS: dict[str, dict[str, tuple[str, ...]]] = {
    # A date's shape, with Y for four digits, n for fewer and M for a word; and its patterns, by order.
    r"Y\W+n\W+n": {ANY_ORDER: ("%Y %m %d",)},
    r"n\W+n\W+Y": {"dmy": ("%d %m %Y",), "mdy": ("%m %d %Y",)},
    r"n([-/.])n\1n": {"dmy": ("%d %m %y",), "mdy": ("%m %d %y",), "ymd": ("%y %m %d",)},
    r".*M.*": {ANY_ORDER: tuple(each.replace("_", name) for each in _NAMED_MONTHS for name in ("%b", "%B"))},
}

Day = dict[str, float]
"""A date's midnight in each order that it can be read in, such as "dmy", or in ANY_ORDER."""


class Setting(NamedTuple):
    """What a cell says besides its time of day."""

    day: Day
    """Empty if there is only a clock."""
    half: str | None = None
    """a or p, on a clock of twelve hours."""
    zone: int | str | None = None
    """Seconds east of UTC, or an abbreviation that does not say."""


def parse_moment(cell: str) -> Setting | None:
    """None if the cell is neither a date nor a time."""
    clock = re.match(CLOCK, re.sub(COMPACT, SPELT_OUT, cell[: _LONGEST + 1]))
    return parse_setting(clock["before"], clock["after"]) if clock else parse_setting(cell, None)


@lru_cache(maxsize=4096)
def parse_setting(before: str, after: str | None) -> Setting | None:
    """From the text on either side of a clock. `after` is None where there is no clock."""
    suffix = _SUFFIX.match((after or "").removeprefix(":"))
    if not suffix or len(before) + len(after or "") > _LONGEST:
        return None
    text = f"{before} {suffix['rest']}".strip()
    text = text[1:].removesuffix("]").strip() if text.startswith("[") else text
    day = _parse_day(text) if text else {}
    if not day and (text or after is None):
        return None
    return Setting(day, suffix["half"] and suffix["half"].lower(), _zone(suffix))


def _zone(suffix: re.Match[str]) -> int | str | None:
    if suffix["sign"]:
        return int(suffix["sign"] + "1") * (int(suffix["hours"]) * 3600 + int(suffix["minutes"] or 0) * 60)
    name = (suffix["zone"] or "").upper()
    return _ZONE_HOURS[name] * 3600 if name in _ZONE_HOURS else name or None


def _parse_day(text: str) -> Day:
    """Unlike a lenient parser, this keeps every reading, so that a doubtful date is never guessed."""
    if quarter := re.fullmatch(r"([0-9]{4})[- ]?Q([1-4])", text):
        text = f"{quarter[1]}-{3 * int(quarter[2]) - 2}-1"
    elif month := re.fullmatch(r"([12][0-9]{3})[-/]([0-9]{2})|([0-9]{1,2})[-/]([12][0-9]{3})", text):
        text = f"{month[1] or month[4]}-{month[2] or month[3]}-1"
    if re.search(r"[^-\w\s/.,:]", text):
        return {}
    tokens = re.findall(r"[0-9]+|[a-z]+|.", re.sub("sept(?!e)", "sep", text.lower()))
    tokens = [" " if token == "_" or _FILLER.fullmatch(token) else token for token in tokens]
    shape = "".join(map(_shape, tokens)).strip(" -/.,:")
    words = " ".join(filter(str.isalnum, tokens))
    orders = next((orders for known, orders in _PATTERNS.items() if re.fullmatch(known, shape)), {})
    day: Day = {}
    for order, patterns in orders.items():
        for pattern in patterns:
            with suppress(ValueError):
                day.setdefault(order, datetime.strptime(words, pattern).replace(tzinfo=UTC).timestamp())
                break
    return day


def _shape(token: str) -> str:
    if token.isdigit():
        return "Y" if len(token) == 4 else "n"
    return "M" if token.isalpha() else token
