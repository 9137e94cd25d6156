"""What sources must know after a restart, in one small file beside the store."""

import json
import os
from pathlib import Path
from threading import Lock
from typing import Any


class Memory:
    """Any thread may use it. With no folder, it lasts as long as the daemon."""

    def __init__(self, folder: Path | None) -> None:
        self._file = folder and folder / "sources.json"
        self._lock = Lock()
        try:
            self._values: dict[str, Any] = dict(json.loads(self._file.read_bytes())) if self._file else {}
        except (OSError, ValueError, TypeError):  # A source must cope with having forgotten.
            self._values = {}

    def recall(self, key: str) -> Any:
        return self._values.get(key)

    def remember(self, key: str, value: Any) -> None:
        with self._lock:
            values = self._values | {key: value}
            if self._file and values != self._values:
                with (draft := self._file.with_suffix(".new")).open("w") as file:
                    json.dump(values, file)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._file)
            self._values = values
