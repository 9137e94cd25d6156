"""The note that an uptime or a start time is worth, in place of a cut."""

from typing import Any


def restart_event(stream: str, t: float, index: int, seq: int, origin: str) -> dict[str, Any]:
    event = {"v": 1, "type": "restarted", "seq": seq, "id": f"{origin}-{seq}", "stream": stream}
    event |= {"t": t, "index": index, "seen_t": t, "seen_index": index}
    return event | {"summary": f"{stream} shows a restart"}
