"""The days' summaries as arrays, beside the sun's geometry and the logged events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvsoil_station.core import sun
from pvsoil_station.core.calibration import NEEDED_S, PATIENCE_S
from pvsoil_station.core.ratio import soiling_ratio
from pvsoil_station.core.settings import Cell, Settings
from pvsoil_station.pi.config import time_zone

from ..tables import Event, Floats, Mask, Times
from ..zones import day_number, local_days
from .summary import BIN_S, DAY_BINS, DAYLIGHT, noon_of

Summary = Mapping[str, Any]
BIN_CENTRES_S = np.arange(DAY_BINS) * BIN_S + (BIN_S - sun.DAY_S) // 2  # from solar noon
HOURS = BIN_CENTRES_S[DAYLIGHT] / 3600
WINDOW = np.abs(BIN_CENTRES_S[DAYLIGHT]) < sun.NOON_WINDOW_S
_SOLAR_CONSTANT_W_M2 = 1361


class Days:
    """One row for each day that has records. Days without are left out, so rows may be more than a day apart."""

    def __init__(self, summaries: Sequence[Summary], settings: Settings, events: Sequence[Event]) -> None:
        self.summaries = summaries = sorted(summaries, key=lambda summary: summary["date"])
        self.settings, self.events = settings, sorted(events, key=lambda event: event.time)
        self.dates: list[str] = [summary["date"] for summary in summaries]
        self.number = np.array([day_number(date) for date in self.dates], np.int64)
        self.elapsed = np.diff(self.number, prepend=self.number[:1] - 1).astype(float)
        self.noon = np.array([noon_of(day, settings) for day in self.number.tolist()], np.int64)
        self.insolation = np.array([summary["insolation"] for summary in summaries], float)  # kWh/m²
        self.coldest = np.array([summary["coldest"] for summary in summaries], float)  # °C
        self.sky = self.bins("sky")  # W/m²
        parts = np.array([summary["rain"] or [np.nan] * 3 for summary in summaries], float).reshape(-1, 3)
        self.rain = parts.sum(axis=1)  # NaN without a gauge
        before, during, after = np.nan_to_num(parts).T
        self.rain_since_noon = before + during / 2 + np.append(0, (during / 2 + after)[:-1])[: len(self)]
        self.logged_both = self.logged("wash_both", "calibrate")
        self.logged_reference = self.logged("wash_ref") & ~self.logged_both  # it alone was washed
        site = settings.site
        self.sun = sun.direction(self.noon[:, None] + BIN_CENTRES_S, site.latitude, site.longitude, np)

    def __len__(self) -> int:
        return len(self.dates)

    def bins(self, key: str) -> Floats:
        return np.array([summary.get(key) or [None] * DAY_BINS for summary in self.summaries], float).reshape(
            -1, DAY_BINS
        )

    def times_of(self, *kinds: str) -> Times:
        return np.array([event.time for event in self.events if event.kind in kinds], np.int64)

    def logged(self, *kinds: str) -> Mask:
        """The rows whose noon is the first after such an event."""
        rows = np.zeros(len(self) + 1, bool)
        times = self.times_of(*kinds)
        if len(self):
            rows[np.searchsorted(self.noon, times[times > self.noon[0] - sun.DAY_S])] = True
        return rows[:-1]


@dataclass(frozen=True)
class Pair:
    """One pair's days. The arrays of bins cover the daylight bins, and hold logarithms of uncalibrated ratios."""

    name: str
    n: Times
    k: Floats
    calibrated: Mask
    sr_measured: Floats
    rejected: list[dict[str, int]]
    median: Floats
    mean: Floats
    witness: Floats  # the reference over the pyranometer
    sky: Floats
    cos_incidence: Floats
    clearness: Floats  # the light over what the plane would get outside the atmosphere
    beam: Floats  # from 0 under cloud to 1 in full sun
    steepness: Floats  # the share by which the beam changes when the plane is tilted by one radian


def read_pair(days: Days, cell: Cell) -> Pair:
    own = [summary["pairs"][cell.name] for summary in days.summaries]
    median, mean, witness = (
        np.array([day.get(key) or [None] * len(HOURS) for day in own], float) for key in ("median", "mean", "witness")
    )
    soiled, reference, n, _ = np.array([day["sums"] for day in own], float).T
    k, calibrated = _calibration(days, own)
    site = days.settings.site
    tilt = next(angle for angle in (cell.tilt, site.tilt, abs(site.latitude) * 0.8) if angle is not None)
    azimuth = (180 if site.latitude >= 0 else 0) if site.azimuth is None else site.azimuth
    cos, tilted = (sun.cos_incidence(days.sun, angle, azimuth)[:, DAYLIGHT] for angle in (tilt, tilt + 90))
    sky = np.nan_to_num(days.sky[:, DAYLIGHT])
    clearness = sky / (_SOLAR_CONSTANT_W_M2 * np.maximum(cos, 0.2))
    beam = np.clip((clearness - 0.2) / 0.45, 0, 1)
    measured = soiling_ratio(soiled, np.where(n > 0, reference, np.nan)) / k
    rejected = [day["rejected"] for day in own]
    geometry = (cos, clearness, beam, tilted / np.maximum(cos, 0.2))
    return Pair(cell.name, n.astype(np.int64), k, calibrated, measured, rejected, median, mean, witness, sky, *geometry)


def _calibration(days: Days, own: Sequence[Summary]) -> tuple[Floats, Mask]:
    """`k` as the station measures it, from the day of each `calibrate` on."""
    k, calibrated = np.ones(len(days)), np.zeros(len(days), bool)
    times = days.times_of("calibrate")
    for time, day in zip(times, local_days(times, time_zone(days.settings.site.timezone)), strict=True):
        first = int(np.searchsorted(days.number, day))
        totals = np.zeros(4)
        for row in range(first, int(np.searchsorted(days.noon, time + PATIENCE_S, side="right"))):
            totals += own[row]["calibration_sums" if days.number[row] == day else "sums"]
            if totals[3] >= NEEDED_S:
                k[first:], calibrated[first:] = soiling_ratio(float(totals[0]), float(totals[1])), True
                break
    return k, calibrated
