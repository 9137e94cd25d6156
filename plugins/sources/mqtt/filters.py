"""Topic filters: which are valid, and what they cover."""

import re

_SHARED = re.compile(r"^\$(share/[^/]+|queue)/")


def check_filter(topic: str) -> str:
    *inner, last = topic.split("/")
    mixed = any(len(level) > 1 and ("+" in level or "#" in level) for level in (*inner, last))
    if not topic or mixed or "#" in inner:
        raise ValueError(
            f"{topic!r} is no topic filter: + stands for one whole level, and a last # for the rest"
        )
    return topic


def covers(wide: str, narrow: str) -> bool:
    """Whether a filter matches a topic, or all that another filter does.

    >>> covers("tele/#", "tele/+/SENSOR"), covers("tele/+", "tele/#"), covers("#", "$SYS/load")
    (True, False, False)
    """
    outer, inner = _SHARED.sub("", wide).split("/"), narrow.split("/")
    if narrow.startswith("$") and outer[0] in ("#", "+"):
        return False
    if outer[-1] == "#":
        outer, inner = outer[:-1], inner[: len(outer) - 1]
    return len(outer) == len(inner) and all(
        level == other or (level == "+" and other != "#") for level, other in zip(outer, inner, strict=True)
    )


def without_overlap(filters: tuple[str, ...]) -> list[str]:
    """A broker may send a message once for each filter that it matches."""
    distinct = dict.fromkeys(filters)
    return [each for each in distinct if not any(other != each and covers(other, each) for other in distinct)]
