"""The periods into which `replace` events cut a station's history. Each has its own hardware, place and settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from pvsoil_station.core.protocol import VISIT_S
from pvsoil_station.core.settings import Settings
from pvsoil_station.core.sun import DAY_S

from .tables import Event, EventKind

END_OF_TIME = 2**40
_WASHES = (EventKind.CALIBRATE, EventKind.WASH_BOTH)


@dataclass(frozen=True)
class Period:
    start: int  # UTC seconds
    end: int  # not included
    settings: Settings

    def own(self, events: Iterable[Event]) -> list[Event]:
        """A wash of both cells just before a `replace` is logged is one of the new cells."""
        return [event for event in events if self.start <= event.time + VISIT_S * (event.kind in _WASHES) < self.end]


def period_bounds(events: Iterable[Event]) -> list[tuple[int, int]]:
    """Several `replace` events within a day, as for one cell and then the other, are one."""
    cuts = [0]
    for time in sorted(event.time for event in events if event.kind == EventKind.REPLACE):
        if time - cuts[-1] >= DAY_S:
            cuts.append(time)
    return list(pairwise([*cuts, END_OF_TIME]))
