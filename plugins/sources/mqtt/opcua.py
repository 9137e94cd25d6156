"""OPC UA's JSON, as gateways publish it. A DataValue wraps a reading in its times and its status."""

from typing import Any

from .times import YEAR_2001, read_time

_MARKS = {"sourcetimestamp", "servertimestamp", "statuscode"}
_WRAPPING = {*_MARKS, "status", "sourcepicoseconds", "serverpicoseconds", "uatype", "type", "datatype"}
_BAD = 0x8000_0000


def data_sets(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The sets of readings in a PubSub message, without its ids and numbering. Any other document is one."""
    if not str(document.get("MessageType")).startswith("ua-"):
        return [document]
    messages = document.get("Messages", document)
    return [
        {"Timestamp": message.get("Timestamp"), **message["Payload"]}
        for message in (messages if isinstance(messages, list) else [messages])
        if isinstance(message, dict) and isinstance(message.get("Payload"), dict)
    ]


class DataValue:
    def __init__(self, item: dict[str, Any]) -> None:
        known = {key.lower(): value for key, value in item.items()}
        times = (read_time(known.get(key)) for key in ("sourcetimestamp", "servertimestamp"))
        self.t = next((t for t in times if t and t >= YEAR_2001), None)  # The year 1 or 1601 stands for none.
        self.is_bad = _is_bad(known.get("statuscode", known.get("status")))
        self.content = {key: value for key, value in item.items() if key.lower() not in _WRAPPING}

    @staticmethod
    def fits(item: dict[str, Any]) -> bool:
        """A `statusCode` alone may be a web server's, which is a reading."""
        keys = {key.lower() for key in item}
        return "sourcetimestamp" in keys or ("value" in keys and not keys.isdisjoint(_MARKS))


def _is_bad(status: object) -> bool:
    """It comes as a number, a name, or a map of both."""
    if isinstance(status, dict):
        return any(map(_is_bad, status.values()))
    if isinstance(status, str):
        try:
            status = int(status, 0)
        except ValueError:
            return "bad" in str(status).lower()
    return isinstance(status, int) and bool(status & _BAD)
