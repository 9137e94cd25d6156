"""Whether an alert rule wants an event."""

from segd.config.alerts import AlertRule, Size
from segd.wire import Event

_INCIDENT_AGE = 3600.0
_FAR_LARGER = 3.0


def wants(rule: AlertRule, event: Event, now: float) -> bool:
    if rule.send == "incidents":
        return event["type"] == "incident" and _wants_incident(rule, event, now)
    return (
        rule.send == "cuts"
        and (event["type"] == "confirmed" or (rule.routine and event["type"] == "routine"))
        and _fits(rule, event)
        and (rule.max_age is None or now - event["t"] <= rule.max_age)
    )


def dwarfs(cut: Event, earlier: Event) -> bool:
    """Whether a cut is so much larger than the one that began a cooldown that it must be heard."""
    is_comparable = (cut["kind"], cut.get("fields")) == (earlier["kind"], earlier.get("fields"))
    new, old = (each["size" if is_comparable else "relative_size"] for each in (cut, earlier))
    return old is not None and (new is None or bool(abs(new) > _FAR_LARGER * abs(old)))


def _wants_incident(rule: AlertRule, event: Event, now: float) -> bool:
    # By `seen_t`, since a slow drift is news long after it began. An hourly point may be stamped an hour ago.
    oldest = now - (rule.max_age or _INCIDENT_AGE + 2 * event["step"])
    return (
        event["phase"] != "resolved"
        and event["seen_t"] >= oldest
        and rule.min_severity in ("warning", event["severity"])
        and any(_fits(rule, each) for each in event["streams"])
    )


def _fits(rule: AlertRule, cut: Event) -> bool:
    return (
        rule.selector.selects_event(cut)
        and (not rule.kind or cut["kind"] in rule.kind)
        and rule.direction in (None, cut["direction"])
        and (rule.min_size is None or _reaches(cut, rule.min_size))
        and cut["confidence"] >= rule.min_confidence
    )


def _reaches(event: Event, least: Size) -> bool:
    size = event["relative_size" if least.relative else "size"]
    # A change from zero has no relative size, and is larger than any.
    return size is None or bool(abs(size) >= least.amount)
