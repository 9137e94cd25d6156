"""The daemon's log: one line a record on standard error, as text or JSON."""

import json
import logging
from datetime import UTC, datetime
from time import monotonic

from segd.config.model import Log
from segd.wire import Event

_LONGEST = 2000


def configure_logging(settings: Log) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if settings.format == "json" else _Text())
    # Libraries stay at warnings: their chatter holds URLs, which may hold secrets.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("segd").setLevel(settings.level.upper())


def log_event(logger: logging.Logger, event: Event) -> None:
    if event["type"] == "incident":
        level = logging.DEBUG if event["phase"] == "updated" else logging.INFO
        logger.log(level, "incident %s %s: %s", event["id"], event["phase"], event["summary"])
    else:
        level = logging.INFO if event["type"] == "confirmed" else logging.DEBUG
        summary = event["summary"].removeprefix(f"{event['stream']} ")
        logger.log(level, "%s %s: %s", event["type"], event["stream"], summary)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Senders' text reaches the log, and must not forge a line or drive the terminal.
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in record.getMessage()[:_LONGEST])
        line = f"{_time(record)} {record.levelname:<7} {text}"
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage()[:_LONGEST],
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class Throttle:
    """Logs a few warnings of each kind in a period, and then only how many more there were."""

    BURST = 5
    PERIOD = 10.0

    def __init__(self, logger: logging.Logger) -> None:
        self._logger = logger
        self._seen: dict[str, int] = {}
        self._since = monotonic()

    def warn(self, kind: str, message: str) -> None:
        self._seen[kind] = self._seen.get(kind, 0) + 1
        if self._seen[kind] <= self.BURST:
            self._logger.warning("%s: %s", kind, message)

    def tick(self) -> None:
        if monotonic() - self._since < self.PERIOD:
            return
        for kind, count in self._seen.items():
            if count > self.BURST:
                self._logger.warning("%s: %d more like the last", kind, count - self.BURST)
        self._seen, self._since = {}, monotonic()
