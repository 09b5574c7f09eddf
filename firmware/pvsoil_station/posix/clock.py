"""The system's clocks, and whether NTP has set them."""

import os
import time
from datetime import datetime
from functools import cache
from typing import Any

from .config import time_zone

_TIMESYNCD_MARK = "/run/systemd/timesync/synchronized"
_TIME_ERROR = 5


@cache
def _libc() -> Any:
    import ctypes

    return ctypes.CDLL(None), ctypes.create_string_buffer


def system_synchronised() -> bool:
    """systemd-timesyncd leaves a mark; chrony and ntpd tell the kernel."""
    if os.path.exists(_TIMESYNCD_MARK):
        return True
    libc, buffer = _libc()
    return hasattr(libc, "ntp_adjtime") and 0 <= libc.ntp_adjtime(buffer(512)) < _TIME_ERROR  # zeroed: only reads


def utc_offset_s(zone: str, moment: int) -> int:
    offset = datetime.fromtimestamp(moment, time_zone(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0


class SystemClock:
    def __init__(self, zone: str, trust: str) -> None:
        self._zone = zone
        self._trust = trust

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def wall_ms(self) -> int:
        return time.time_ns() // 1_000_000

    def synchronised(self) -> bool:
        return self._trust == "always" or system_synchronised()

    def utc_offset_s(self, time: int) -> int:
        return utc_offset_s(self._zone, time)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
