"""The station's own daily ratio, from its records within solar noon ±2 h."""

from . import protocol, sun
from .light import counting_light
from .quality import CLOCK_UNTRUSTED
from .ratio import soiling_ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .calibration import Calibration
    from .settings import Settings


def iso_date(day: int) -> str:
    """The date of a day counted from 1970. MicroPython's own calendar starts in a year that varies by board."""
    year = 1970
    while True:
        leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        if day < 365 + leap:
            break
        day -= 365 + leap
        year += 1
    month = 1
    for length in (31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30):
        if day < length:
            break
        day -= length
        month += 1
    return f"{year}-{month:02d}-{day + 1:02d}"


class Daily:
    """Takes every record and event in order, and feeds the calibration too."""

    def __init__(self, settings: "Settings", calibration: "Calibration", utc_offset_s: "Callable[[int], int]") -> None:
        self._settings = settings
        self._calibration = calibration
        self._utc_offset_s = utc_offset_s
        self._day: int | None = None  # whose window is open
        self._finished_day: int | None = None
        self._sums: dict[str, list[float]] = {}  # soiled, reference, count

    def add(self, entry: "dict[str, Any]") -> "dict[str, Any] | None":
        """Returns the `daily` payload if this entry closes a day's window."""
        time, flags = entry["time"], entry.get("flags", [])
        if CLOCK_UNTRUSTED in flags:
            return None
        if "event" in entry:
            if entry["event"] == "calibrate":
                self._calibration.start(time, protocol.INSISTED in flags)
            elif protocol.REPLACE in flags:
                self._calibration.replace(time)
            return None
        longitude = self._settings.site.longitude
        day = (
            sun.solar_day(time, longitude) if abs(sun.seconds_from_noon(time, longitude)) <= sun.NOON_WINDOW_S else None
        )
        finished = None
        # A clock that steps back neither closes a day early nor opens a finished one again.
        if self._day is not None and self._day != day and (day is not None or time > self._noon(self._day)):
            self._calibration.close(time)
            finished = self._payload(self._day)
            self._day, self._finished_day = None, self._day
        if day is not None and day != self._finished_day:
            if self._day is None:
                self._day = day
                self._sums = {soiled.name: [0.0, 0.0, 0] for soiled in self._settings.soiled}
            light = counting_light(self._settings, entry, flags)
            self._calibration.add(entry, light)
            for name, (g_soiled, g_ref) in light.items():
                sums = self._sums[name]
                sums[0] += g_soiled
                sums[1] += g_ref
                sums[2] += 1
        return finished

    def _noon(self, day: int) -> int:
        return sun.solar_noon(day, self._settings.site.longitude)

    def _payload(self, day: int) -> "dict[str, Any]":
        noon = self._noon(day)
        pairs = {}
        for name, (g_soiled, g_ref, count) in self._sums.items():
            k = self._calibration.k(name)
            sr = round(soiling_ratio(g_soiled, g_ref, k), 5) if count else None
            pairs[name] = {"sr": sr, "n": count, "k": round(k, 5), "calibrated": self._calibration.calibrated(name)}
        date = iso_date((noon + self._utc_offset_s(noon)) // sun.DAY_S)
        payload = {"v": protocol.VERSION, "date": date, "pairs": pairs}
        for key in ("sr", "n", "calibrated"):
            payload[key] = pairs[self._settings.soiled[0].name][key]
        return payload
