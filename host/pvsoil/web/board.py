"""The fleet as the pages show it. A large one is read ahead of the requests, so that its size costs them nothing."""

import threading
import time
from contextlib import suppress

from pvsoil_station.core.errors import UserError

from ..aggregates.fleet import Fleet, StationStatus, status_of
from ..aggregates.services import Services, read_services
from ..archive import Archive
from ..data.documents import StationSummary
from .pool import Pool

_LIFE_S_PER_HUNDRED = 0.5  # stations. Reading them takes about a hundredth of that


class Board:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._reading = threading.Lock()
        self._last: tuple[float, Fleet] | None = None  # with the time at which its reading began
        self._changed = 0.0

    def changed(self) -> None:
        """So that whoever has logged something sees it at once."""
        self._changed = time.monotonic()

    def services(self) -> Services:
        try:
            with self._pool() as archive:
                return read_services(archive)
        except UserError:
            return Services("down", "unknown", "unknown")

    def _recent(self, lives: float) -> Fleet | None:
        """A fleet of under a hundred stations is never kept."""
        if self._last is None:
            return None
        began, fleet = self._last
        life_s = len(fleet.stations) // 100 * _LIFE_S_PER_HUNDRED
        young = life_s and began > self._changed and time.monotonic() - began < lives * life_s
        return fleet if young and fleet.services == self.services() else None

    def fleet(self) -> Fleet:
        # While another thread makes a large plant anew, the last fleet serves for longer.
        return self._recent(10 if self._reading.locked() else 1) or self._read(1)

    def station(self, archive: Archive, summary: StationSummary) -> StationStatus:
        """As it is at this moment."""
        return status_of(archive, summary.station, self.fleet().stored_plants if summary.plant else {})

    def _read(self, lives: float) -> Fleet:
        with self._reading:
            if fleet := self._recent(lives):
                return fleet
            began = time.monotonic()
            with self._pool() as archive:
                fleet = Fleet(archive)
            self._last = (began, fleet)
            return fleet

    def read_ahead(self) -> None:
        """Call it every second."""
        if self._last is None or len(self._last[1].stations) >= 100:
            with suppress(UserError):  # a request reports it
                self._read(0.5)
