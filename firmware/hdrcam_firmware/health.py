"""A rate meter for `status`, and the recent log."""

import itertools
import logging
from collections import deque

LOG_ENTRIES = 500
_RATE_SAMPLES = 9


class RateMeter:
    """How fast a count rose over its last few samples."""

    def __init__(self) -> None:
        self.rate_hz = 0.0
        self._samples: deque[tuple[float, int]] = deque(maxlen=_RATE_SAMPLES)

    def sample(self, now_s: float, count: int) -> None:
        self._samples.append((now_s, count))
        then_s, count_then = self._samples[0]
        self.rate_hz = (count - count_then) / (now_s - then_s) if now_s > then_s else 0.0


class RecentLog(logging.Handler):
    """Keeps the firmware's last messages while it is entered."""

    def __init__(self) -> None:
        super().__init__()
        self._entries: deque[dict[str, object]] = deque(maxlen=LOG_ENTRIES)
        self._ids = itertools.count(1)
        self._logger = logging.getLogger(__package__)

    def __enter__(self) -> None:
        self._logger.setLevel(self._logger.level or logging.INFO)
        self._logger.addHandler(self)

    def __exit__(self, *_: object) -> None:
        self._logger.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        level, message = record.levelname.lower(), record.getMessage()
        self._entries.append({"id": next(self._ids), "wall_s": record.created, "level": level, "message": message})

    def after(self, last_id: int) -> list[dict[str, object]]:
        return [entry for entry in list(self._entries) if entry["id"] > last_id]  # type: ignore[operator]
