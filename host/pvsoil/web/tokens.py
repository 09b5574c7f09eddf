"""The tokens in force, and the slowing of those who guess at them."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from fastapi import HTTPException

T = TypeVar("T")
Token = str | Path | None  # itself, or the file that holds it
_GUESS_S = 1.0  # between wrong guesses from one address
_FREE_GUESSES = 5
_LONGEST_WAIT_S = 3.0
_MOST_ADDRESSES = 10_000


def read_token(token: Token) -> str | None:
    """A file is read each time, so that a change takes effect at once. One that is empty or gone lets nobody in."""
    try:
        return (token.read_text(encoding="utf-8-sig").strip() if isinstance(token, Path) else token) or None
    except (OSError, UnicodeDecodeError):
        return None


class Guesses:
    """A right token waits its turn too, or else a quick answer would tell the guesser all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._busy_until: dict[str, float] = {}

    def check(self, address: str, compare: Callable[[], T | None]) -> T | None:
        """`compare` gives None for a wrong guess."""
        with self._lock:
            now = time.monotonic()
            start = max(self._busy_until.pop(address, now), now)
            wait_s = start - now - _FREE_GUESSES * _GUESS_S
            found = compare() if wait_s <= _LONGEST_WAIT_S else None
            self._busy_until[address] = start + _GUESS_S * (found is None and wait_s <= _LONGEST_WAIT_S)
            if len(self._busy_until) > _MOST_ADDRESSES:
                del self._busy_until[next(iter(self._busy_until))]
        if wait_s > _LONGEST_WAIT_S:
            message = "Too many wrong tokens have come from this address. Try again in a few seconds."
            raise HTTPException(429, message, {"Retry-After": f"{wait_s:.0f}"})
        time.sleep(max(wait_s, 0))
        return found
