"""One local day's records for each pair, with the reason for each that does not count."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pvsoil_station.posix.config import time_zone

from ..analysis.daily.filtering import pair_light
from ..analysis.history import holds_noon
from ..archive import Archive
from ..data.tables import listed
from ..data.zones import day_number, day_start
from ..logbook.book import Logbook
from . import views


@dataclass(frozen=True)
class PairCurves:
    g_soiled: list[float | None]  # W/m²
    g_ref: list[float | None]
    ratio: list[float | None]  # uncalibrated
    rejected: list[str | None]
    k: float | None  # that day's calibration, by which `ratio` is to be divided; None without one


@dataclass(frozen=True)
class DayCurves:
    timezone: str
    time: list[int]
    pairs: dict[str, PairCurves]


def day_curves(archive: Archive, station: str, day: date) -> DayCurves:
    book = Logbook(archive, station)
    if not book.periods or not 1970 < day.year < 2200:
        return DayCurves("UTC", [], {})
    period = next((each for each in reversed(book.periods) if holds_noon(each, day.isoformat())), book.periods[-1])
    settings = period.settings
    zone, number = time_zone(settings.site.timezone), day_number(day.isoformat())
    readings = book.readings(max(day_start(number, zone), period.start), min(day_start(number + 1, zone), period.end))
    rows = views.period(archive, station, day.isoformat(), day.isoformat()).daily
    pairs, k = {}, {row.cell: row.k for row in rows if row.calibrated}
    for soiled in settings.soiled:
        light = pair_light(readings, settings, soiled)
        reasons = np.full(len(readings), None, object)
        for word, rejected in light.rejected.items():
            reasons[rejected] = word
        ratio = light.soiled / np.where(light.counts(), light.reference, np.nan)
        cells = [np.full(len(readings), np.nan)] * 2 if light.ready else [light.soiled, light.reference]
        pairs[soiled.name] = PairCurves(
            listed(cells[0], 1), listed(cells[1], 1), listed(ratio, 4), reasons.tolist(), k.get(soiled.name)
        )
    return DayCurves(settings.site.timezone, readings.time.tolist(), pairs)
