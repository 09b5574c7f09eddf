"""Tells the user that long work is going on."""

import logging
import time

log = logging.getLogger(__name__)
PROGRESS_S = 2.0


class Progress:
    """Silent at first, and then at most one line every few seconds."""

    def __init__(self) -> None:
        self._reported = time.monotonic()

    def show(self, message: str, *values: object) -> None:
        if time.monotonic() - self._reported >= PROGRESS_S:
            self._reported = time.monotonic()
            log.info(message, *values)
