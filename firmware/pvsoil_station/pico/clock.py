"""The board's clocks. It has no battery, so the time is trusted only once NTP has set it."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_time: "Any" = time  # MicroPython's has more than type checkers know
_EPOCH_MS = 946684800000 if time.gmtime(0)[0] == 2000 else 0
_SYNC_MS, _RETRY_MS = 3600000, 30000


class PicoClock:
    """`alive` feeds the watchdog. The board has no zone database, so `offset_s` is the site's standard offset."""

    def __init__(self, offset_s: int, trusted: bool, alive: "Callable[[], None]") -> None:
        self._offset_s = offset_s
        self._trusted = self._own_source = trusted
        self._alive = alive
        self._raw = _time.ticks_ms()
        self._ticks_ms = self._sync_due_ms = 0
        self._read_wall()

    def _read_wall(self) -> None:
        self._wall_at_start_ms = time.time_ns() // 1000000 + _EPOCH_MS - self.ticks_ms()

    def ticks_ms(self) -> int:
        """The board's own counter wraps after 12 days."""
        raw = _time.ticks_ms()
        self._ticks_ms += _time.ticks_diff(raw, self._raw)
        self._raw = raw
        return self._ticks_ms

    def wall_ms(self) -> int:
        return self._wall_at_start_ms + self.ticks_ms()

    def synchronised(self) -> bool:
        return self._trusted

    def utc_offset_s(self, time: int) -> int:
        return self._offset_s

    def sleep(self, seconds: float) -> None:
        left_us = round(seconds * 1000000)
        while left_us > 0:
            _time.sleep_us(min(left_us, 1000000))
            left_us -= 1000000
            self._alive()

    def keep_set(self) -> None:
        """Asks NTP each hour, which takes a second at most."""
        if self._own_source or self.ticks_ms() < self._sync_due_ms:
            return
        import ntptime

        self._sync_due_ms = self.ticks_ms() + _RETRY_MS
        try:
            ntptime.settime()
        except (OSError, OverflowError):
            return
        self._read_wall()
        self._trusted, self._sync_due_ms = True, self.ticks_ms() + _SYNC_MS
