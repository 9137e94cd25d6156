"""Cuts and incidents as Alertmanager's alerts, less their times. There, labels are an alert's identity."""

import re
from collections import defaultdict
from typing import Any

import segd

Labels = dict[str, str]
Alert = dict[str, Any]

_DESCRIBED = 10


def of_cuts(alert: segd.Alert, extra: Labels) -> list[Alert]:
    alerts = []
    for cut, summary in zip(alert.cuts, alert.sentences, strict=True):
        # Without the cut's id, a stream's second change would notify nobody.
        own = {key: cut[key] for key in ("stream", "kind", "direction")} | {"cut": cut["id"]}
        labels = _merge(cut.get("labels", {}), {"alertname": "StreamChanged", **extra, **own})
        annotations = {"summary": summary, "confidence": f"{cut['confidence']:.2f}"}
        alerts.append({"labels": labels, "annotations": annotations, "generatorURL": cut["link"] or ""})
    return alerts


def of_heartbeat(alert: segd.Alert, extra: Labels) -> list[Alert]:
    """Always the same alert, which fires until `hold` after the last beat."""
    beat = alert.cuts[0]
    labels = {"alertname": "SegdHeartbeat", **extra}
    return [
        {"labels": labels, "annotations": {"summary": beat["summary"]}, "generatorURL": beat["link"] or ""}
    ]


def of_incident(alert: segd.Alert, extra: Labels) -> tuple[list[Alert], list[Alert]]:
    """The alerts that fire, and those that end: all of them, or those that now have other labels."""
    event = alert.cuts[0]
    firing = [] if event["phase"] == "resolved" else _label_sets(event, extra)
    ended = [labels for labels in _label_sets(alert.previous or event, extra) if labels not in firing]
    sentences = segd.Alert(alert.id, event["streams"][:_DESCRIBED]).sentences
    annotations = {"summary": event["summary"], "description": "\n".join(sentences)}
    shared = {"annotations": annotations, "generatorURL": event["link"] or ""}
    return [{"labels": each, **shared} for each in firing], [{"labels": each, **shared} for each in ended]


def _label_sets(event: dict[str, Any], extra: Labels) -> list[Labels]:
    """One for each job, so that each is routed to its owners, with what that job's streams share."""
    jobs: defaultdict[str | None, list[Labels]] = defaultdict(list)
    for stream in event["streams"]:
        jobs[stream["labels"].get("job")].append(stream["labels"])
    shared = [event["labels"]] if len(jobs) == 1 else [_common(each) for each in jobs.values()]
    # `page` makes an escalation a new alert, which notifies again.
    own = {"alertname": "StreamIncident", "severity": event["severity"], **extra}
    return [_merge(each, own | {"incident": event["id"], "page": str(event["pages"])}) for each in shared]


def _common(all_labels: list[Labels]) -> Labels:
    return dict(set.intersection(*(set(labels.items()) for labels in all_labels)))


def _merge(streams_labels: Labels, own: Labels) -> Labels:
    """As in Prometheus, a name that is taken gets `exported_`. Older Alertmanagers want plain names."""
    labels = dict(own)
    for name, value in sorted(streams_labels.items()):
        plain = "metric" if name == "__name__" else re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
        while labels.get(plain, value) != value:
            plain = f"exported_{plain}"
        labels[plain] = value
    return labels
