"""The fleet as the pages show it. A large one is read ahead of the requests, so that its size costs them nothing."""

import threading
import time
from contextlib import suppress

from pvsoil_station.core.errors import UserError

from ..aggregates.fleet import Fleet, StationStatus, status_of
from ..aggregates.services import Services, read_services
from ..aggregates.stored_plants import LARGE
from ..archive import Archive
from ..data.documents import StationSummary
from .pool import Pool

_LIFE_S = 0.005  # for each station of a large fleet
_WATCHED_S = 600  # after the last request


class Board:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._reading = threading.Lock()
        self._last: tuple[float, Fleet] | None = None  # with the time at which its reading began
        self._changed = self._asked = self._due = float("-inf")

    def changed(self) -> None:
        """So that whoever has logged something sees it at once."""
        self._changed = time.monotonic()

    def services(self) -> Services:
        try:
            with self._pool() as archive:
                return read_services(archive)
        except UserError:
            return Services("down", "unknown", "unknown")

    def _recent(self) -> Fleet | None:
        """The last fleet, if it is large and still fit to show."""
        if self._last is None or len(self._last[1].stations) < LARGE:
            return None
        began, fleet = self._last
        young = began > self._changed and time.monotonic() - began < _LIFE_S * len(fleet.stations)
        return fleet if young and fleet.services == self.services() else None

    def _read(self, hurried: bool) -> Fleet:
        began = time.monotonic()
        with self._pool() as archive:
            fleet = Fleet(archive, hurried)
        if self._last is None or began >= self._last[0]:
            self._last = (began, fleet)
        return fleet

    def fleet(self) -> Fleet:
        self._asked = time.monotonic()
        with self._reading:
            return self._recent() or self._read(hurried=True)

    def station(self, archive: Archive, summary: StationSummary) -> StationStatus:
        """As it is at this moment."""
        return status_of(archive, summary.station, self.fleet().stored_plants if summary.plant else {})

    def read_ahead(self) -> None:
        """Call it every second. It also makes large plants anew, while requests go on with what is stored."""
        size = len(self._last[1].stations) if self._last else 0
        if size >= LARGE and time.monotonic() - self._asked < _WATCHED_S and time.monotonic() >= self._due:
            self._due = time.monotonic() + _LIFE_S * size / 2
            with suppress(UserError):  # a request reports it
                self._read(hurried=False)
