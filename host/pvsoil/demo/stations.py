"""The demo's stations: the real firmware on emulated chips, in three climates, one of which is nearly always in sun."""

import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pvsoil_station.core.settings import Settings
from pvsoil_station.core.sun import DAY_S
from pvsoil_station.pi.site_rig import SiteRig
from pvsoil_station.posix.broker import Broker
from pvsoil_station.posix.link import PahoLink
from pvsoil_station.posix.state import StateFolder

HISTORY_DAYS = 62
_HISTORY_PERIOD_S = 1800
_LAST_DAY_PERIOD_S = 300


@dataclass(frozen=True)
class Place:
    climate: str
    latitude: float
    longitude: float
    zone: str


SITES = {
    "qatar": Place("desert", 25.3, 51.4, "Asia/Qatar"),
    "atacama": Place("dry", -23.6, -70.4, "America/Santiago"),
    "auckland": Place("temperate", -36.9, 174.8, "Pacific/Auckland"),
}


def _settings(name: str) -> Settings:
    place = SITES[name]
    cell = {"isc_stc": 0.16, "alpha": 0.0005}
    return Settings(
        {
            "station": {"id": name, "label": f"{name.title()} (emulated, {place.climate})"},
            "site": {"latitude": place.latitude, "longitude": place.longitude, "timezone": place.zone},
            "cells": {"ref": cell, "soiled": cell},
            "sampling": {"oversample": 1},
            "rain": {"pin": 17},
            "economics": {"plant_kwp": 5000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.06}
            | {"wash_cost": 2000, "currency": "EUR"},
        }
    )


class DemoStation:
    """On a folder that a demo has used, it carries on from its last record."""

    def __init__(self, name: str, folder: Path, broker: Broker, stack: ExitStack) -> None:
        state = stack.enter_context(StateFolder(folder / name, name, durable=False))
        self._now = now = int(time.time())
        first = (now // DAY_S - HISTORY_DAYS) * DAY_S - round(240 * SITES[name].longitude)  # a solar midnight
        first -= first % _HISTORY_PERIOD_S
        origin = Path(folder / name / "origin")
        if not origin.exists():
            origin.write_text(str(first + DAY_S // 2))
        self.link = stack.enter_context(PahoLink(broker, name))
        self._rig = SiteRig(
            _settings(name), now, 1, SITES[name].climate, list(SITES).index(name), int(origin.read_text())
        )
        self._rig.clock.move_to(first * 1000)
        self.station = self._rig.station(self.link, state)
        last = self.station.journal.entries(max(0, self.station.spool.next_seq - 5))
        self._start = max([first, *(entry["time"] + entry.get("period_s", 0) for entry in last)])

    def run_history(self) -> None:
        self.link.wait_online(10)
        recent = self._now - DAY_S - self._now % _HISTORY_PERIOD_S
        self._rig.run_history(self.station, self._start, recent, _HISTORY_PERIOD_S)
        self._rig.run_history(
            self.station, max(self._start, recent), self._now - _LAST_DAY_PERIOD_S, _LAST_DAY_PERIOD_S
        )
        self._rig.clock.move_to(int(time.time() * 1000))

    def step(self) -> None:
        self._rig.pass_time(self.station, self.station.step())
