"""What the analysis keeps of one local day. The archive stores these, so that raw records are read only once."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .tables import Floats

Bins = bytes  # by half-hour of solar time. Packed, since every refresh reads those of all the days
_BIN = np.dtype("<f4")


def pack_bins(by_day: Floats, digits: int) -> list[Bins]:
    return [row.tobytes() for row in np.where(np.isfinite(by_day), by_day, np.nan).round(digits).astype(_BIN)]


def stack_bins(days: Iterable[Bins | None], width: int) -> Floats:
    """A row for each day, with NaN for what is missing."""
    missing = np.full(width, np.nan, _BIN).tobytes()
    return np.frombuffer(b"".join(bins or missing for bins in days), _BIN).reshape(-1, width).astype(float)


@dataclass(frozen=True)
class LightSums:
    """Over the records that count. The irradiances are in W/m²."""

    g_soiled: float
    g_ref: float
    records: int
    seconds: float


@dataclass(frozen=True)
class PowerSums:
    """As a pair's sums, but from the maximum power in place of the current."""

    noon: LightSums
    after_calibration: LightSums


@dataclass(frozen=True)
class Rainfall:
    """In mm, before, within and after the noon window."""

    morning: float
    noon: float
    afternoon: float


@dataclass(frozen=True)
class PairDay:
    """The bins run from 06:00 to 18:00, and hold logarithms of uncalibrated ratios."""

    noon: LightSums
    after_calibration: LightSums  # the part of `noon` since that day's last `calibrate`
    rejected: dict[str, int]  # the noon window's other records, by reason
    median: Bins
    mean: Bins
    pyranometer_ratio: Bins | None  # the reference over the pyranometer
    frozen: tuple[int, ...]  # the bins in which both cells repeated one value
    power: PowerSums | None
    uncorrected: bool  # there were currents, but no temperature
    ready: bool  # the instrument gave the ratio itself
    warmer_k: float | None = None  # the soiled cell than the reference, over the noon window, if both were measured
    at_night: tuple[float, float] | None = None  # W/m² that the soiled cell and the reference read around midnight
    alike: bool = False  # the two cells gave the very same values around noon


@dataclass(frozen=True)
class DaySummary:
    """The bins run from midnight to midnight."""

    date: str
    records: int
    insolation: float | None  # kWh/m², on the first reference
    irradiance: Bins  # W/m², on it too
    light_varied: bool
    poa_insolation: float | None  # kWh/m², on the pyranometer
    poa_stuck: bool
    rain: Rainfall | None  # None without a gauge
    coldest_c: float | None
    air: dict[str, Bins]  # those of rh, t_air, pm2_5 and pm10 that were measured
    pairs: dict[str, PairDay]


@dataclass(frozen=True)
class HourMeans:
    time: int  # UTC seconds of the hour's start
    records: int
    values: dict[str, float | None]  # each field's mean, the sum of `rain`, and each pair's `ratio_NAME`
