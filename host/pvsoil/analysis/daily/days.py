"""The days' summaries as arrays, beside the sun's geometry and the logged events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pvsoil_station.core import sun
from pvsoil_station.core.ratio import soiling_ratio
from pvsoil_station.core.settings import Cell, Settings
from pvsoil_station.posix.config import time_zone

from ...data.day_summary import Bins, DaySummary
from ...data.tables import Event, Floats, Mask, Times
from ...data.zones import day_number
from .calibration import measure_k
from .summaries import BIN_S, DAY_BINS, DAYLIGHT, noon_of

BIN_CENTRES_S = np.arange(DAY_BINS) * BIN_S + (BIN_S - sun.DAY_S) // 2  # from solar noon
HOURS = BIN_CENTRES_S[DAYLIGHT] / 3600
WINDOW = np.abs(BIN_CENTRES_S[DAYLIGHT]) < sun.NOON_WINDOW_S
_SOLAR_CONSTANT_W_M2 = 1361


def stack_bins(days: Iterable[Bins | None], width: int) -> Floats:
    """A row for each day, with NaN for what is missing."""
    return np.array([bins or [None] * width for bins in days], float).reshape(-1, width)


class Days:
    """One row for each day that has records. Days without are left out, so rows may be more than a day apart."""

    def __init__(self, summaries: Sequence[DaySummary], settings: Settings, events: Sequence[Event]) -> None:
        self.summaries = summaries = sorted(summaries, key=lambda summary: summary.date)
        self.settings, self.events = settings, sorted(events, key=lambda event: event.time)
        self.dates: list[str] = [summary.date for summary in summaries]
        self.number = np.array([day_number(date) for date in self.dates], np.int64)
        self.elapsed = np.diff(self.number, prepend=self.number[:1] - 1).astype(float)
        self.noon = np.array([noon_of(day, settings) for day in self.number.tolist()], np.int64)
        self.insolation = np.array([summary.insolation for summary in summaries], float)  # kWh/m²
        self.coldest = np.array([summary.coldest_c for summary in summaries], float)  # °C
        self.sky = stack_bins((summary.irradiance for summary in summaries), DAY_BINS)  # W/m²
        rains = (summary.rain for summary in summaries)
        parts = stack_bins(([rain.morning, rain.noon, rain.afternoon] if rain else None for rain in rains), 3)
        self.rain = parts.sum(axis=1)  # NaN without a gauge
        before, during, after = np.nan_to_num(parts).T
        self.rain_since_noon = before + during / 2 + np.append(0, (during / 2 + after)[:-1])[: len(self)]
        self.logged_both = self.logged("wash_both", "calibrate")
        self.logged_reference = self.logged("wash_ref") & ~self.logged_both  # it alone was washed
        site = settings.site
        self.sun = sun.direction(self.noon[:, None] + BIN_CENTRES_S, site.latitude, site.longitude, np)

    def __len__(self) -> int:
        return len(self.dates)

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
    pyranometer_ratio: Floats  # the reference over the pyranometer
    sky: Floats
    cos_incidence: Floats
    clearness: Floats  # the light over what the plane would get outside the atmosphere
    beam: Floats  # from 0 under cloud to 1 in full sun
    steepness: Floats  # the share by which the beam changes when the plane is tilted by one radian


def read_pair(days: Days, cell: Cell) -> Pair:
    own = [summary.pairs[cell.name] for summary in days.summaries]
    median = stack_bins((day.median for day in own), len(HOURS))
    mean = stack_bins((day.mean for day in own), len(HOURS))
    pyranometer_ratio = stack_bins((day.pyranometer_ratio for day in own), len(HOURS))
    soiled, reference, n = np.array([(day.noon.g_soiled, day.noon.g_ref, day.noon.records) for day in own], float).T
    zone = time_zone(days.settings.site.timezone)
    k, calibrated = measure_k(own, days.number, days.noon, days.times_of("calibrate"), zone)
    site = days.settings.site
    tilt = next(angle for angle in (cell.tilt, site.tilt, abs(site.latitude) * 0.8) if angle is not None)
    azimuth = (180 if site.latitude >= 0 else 0) if site.azimuth is None else site.azimuth
    cos, tilted = (sun.cos_incidence(days.sun, angle, azimuth)[:, DAYLIGHT] for angle in (tilt, tilt + 90))
    sky = np.nan_to_num(days.sky[:, DAYLIGHT])
    clearness = sky / (_SOLAR_CONSTANT_W_M2 * np.maximum(cos, 0.2))
    beam = np.clip((clearness - 0.2) / 0.45, 0, 1)
    measured = soiling_ratio(soiled, np.where(n > 0, reference, np.nan)) / k
    rejected = [day.rejected for day in own]
    geometry = (cos, clearness, beam, tilted / np.maximum(cos, 0.2))
    return Pair(
        cell.name,
        n.astype(np.int64),
        k,
        calibrated,
        measured,
        rejected,
        median,
        mean,
        pyranometer_ratio,
        sky,
        *geometry,
    )
