"""Progress messages for work that turns out to take long."""

import logging
import threading
import time


class Progress:
    """Logs the share done and the time left, at most once in `every` seconds."""

    def __init__(self, logger: logging.Logger, task: str, total: float, every: float = 20) -> None:
        self._logger, self._task, self._total, self._every = logger, task, total, every
        self._done = 0.0
        self._start = self._last = time.monotonic()
        self._lock = threading.Lock()

    def advance(self, amount: float = 1) -> None:
        with self._lock:
            self._done += amount
            now = time.monotonic()
            if now - self._last >= self._every:
                self._last = now
                share = self._done / self._total
                left = (now - self._start) * (1 / share - 1)
                message = f"{self._task}: {share:.0%} done, about {left:.0f} s left"
                self._logger.info(message, extra={"progress": share})
