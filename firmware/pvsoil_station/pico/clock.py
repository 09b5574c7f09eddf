"""The board's clocks. It has no battery, so the time is trusted only once it has been set."""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_time: "Any" = time  # MicroPython's has more than type checkers know
_EPOCH_MS = 946684800000 if time.gmtime(0)[0] == 2000 else 0


class PicoClock:
    """`alive` feeds the watchdog. The board has no zone database, so `offset_s` is the site's standard offset."""

    def __init__(self, offset_s: int, trusted: bool, alive: "Callable[[], None]") -> None:
        self._offset_s = offset_s
        self._trusted = trusted
        self._alive = alive
        self._raw = _time.ticks_ms()
        self._ticks_ms = 0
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

    def set(self, time_ms: int, trusted: bool = True) -> None:
        """The board's own clock is set too, because TLS checks a certificate's dates by it."""
        self._wall_at_start_ms, self._trusted = time_ms - self.ticks_ms(), trusted
        if hasattr(machine, "RTC"):
            year, month, day, hour, minute, second, weekday = time.gmtime((time_ms - _EPOCH_MS) // 1000)[:7]
            machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))
