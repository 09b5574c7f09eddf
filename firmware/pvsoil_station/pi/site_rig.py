"""A rig on the seeded site, and the passing of its time."""

import os
import time

from ..core.settings import Settings
from ..core.station import Station
from ..emulator.site import Site
from .rig import EmulatedRig

_ORIGIN = 1735732800  # any fixed day serves, so that the dirt carries on across restarts


class SiteRig(EmulatedRig):
    """From the time `start`, the clock runs `speed` times as fast as a real one, or as fast as it can."""

    def __init__(
        self,
        settings: Settings,
        start: float,
        speed: float = 1.0,
        climate: str = "dry",
        seed: int = 0,
        origin: int = _ORIGIN,
        dust: float = 1.0,
    ) -> None:
        self.site = Site(settings, climate, seed, origin, dust)
        port = settings.tables.get("rs485", {}).get("port", "")  # the instruments are emulated only if it is absent
        super().__init__(settings, self.site, int(start), seed, real_bus="://" in port or os.path.exists(port))
        self.board.washer.on_wash = self.site.spray
        self._start_ms = start * 1000
        self._logged_until = int(start)
        self._speed = speed
        self._began = time.monotonic()

    def real_seconds(self, wait_ms: int) -> float:
        return max(0.0, (self.clock.true_ms() + wait_ms - self._due_ms()) / 1000 / self._speed)

    def pass_time(self, station: Station, wait_ms: int) -> None:
        """Moves on by `wait_ms` at most, so that no sample is skipped, and logs the site's washes on the way."""
        before_ms = self.clock.true_ms()
        after_ms = int(min(before_ms + wait_ms, self._due_ms()))
        if after_ms > before_ms:
            self.clock.move_to(after_ms)
        self._log_washes(station)

    def run_history(self, station: Station, start: int, end: int, period_s: int) -> None:
        """Makes a record from a single sample for each period, as fast as it can."""
        self._logged_until = start - 1
        for count, moment in enumerate(range(start, end, period_s)):
            self.clock.move_to(moment * 1000)
            self._log_washes(station)
            station.take_sample()
            station.finish_record({"period_s": period_s})
            if count % 50 == 0:
                station.communicate()

    def _log_washes(self, station: Station) -> None:
        now = self.clock.true_ms() // 1000
        for moment, kind in self.site.events(self._logged_until, now):
            station.log_event(kind, "emulated", {"time": moment})
        self._logged_until = now

    def _due_ms(self) -> float:
        return self._start_ms + (time.monotonic() - self._began) * 1000 * self._speed
