"""Whether an alert rule wants an event."""

from segd.config.alerts import AlertRule, Size
from segd.wire import Event


def wants(rule: AlertRule, event: Event, now: float) -> bool:
    return (
        (event["type"] == "confirmed" or (rule.routine and event["type"] == "routine"))
        and rule.selector.selects_event(event)
        and (not rule.kind or event["kind"] in rule.kind)
        and rule.direction in (None, event["direction"])
        and (rule.min_size is None or _reaches(event, rule.min_size))
        and event["confidence"] >= rule.min_confidence
        and (rule.max_age is None or now - event["t"] <= rule.max_age)
    )


def _reaches(event: Event, least: Size) -> bool:
    size = event["relative_size" if least.relative else "size"]
    # A change from zero has no relative size, and is larger than any.
    return size is None or bool(abs(size) >= least.amount)
