"""Tells the user that long work is going on."""

import logging
import time

log = logging.getLogger(__name__)
PROGRESS_S = 2.0


class Progress:
    """Silent at first, and then at most one line every few seconds."""

    def __init__(self, every_s: float | None = None) -> None:
        self._every_s = every_s or PROGRESS_S
        self._reported = time.monotonic()

    def show(self, message: str, *values: object) -> None:
        if time.monotonic() - self._reported >= self._every_s:
            self._reported = time.monotonic()
            log.info(message, *values)
