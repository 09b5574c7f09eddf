"""The measured ratio and `k`, the ratio of the two cells when both are clean, as the station measures them."""

from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.calibration import NEEDED_S, PATIENCE_S
from pvsoil_station.core.ratio import soiling_ratio
from pvsoil_station.posix.config import time_zone

from ...data.tables import Floats, Mask, Times
from ...data.zones import local_days
from .days import Days, Pair


@dataclass(frozen=True)
class Measured:
    """By day, with no model in it."""

    sr: Floats
    records: Times
    k: Floats
    calibrated: Mask


def measure(days: Days, pair: Pair, calibrations: Times) -> Measured:
    """`calibrations` are the times of the `calibrate` events that stand."""
    k, calibrated = np.ones(len(days)), np.zeros(len(days), bool)
    for time, day in zip(calibrations, local_days(calibrations, time_zone(days.settings.site.timezone)), strict=True):
        first = int(np.searchsorted(days.number, day))
        g_soiled = g_ref = seconds = 0.0
        for row in range(first, int(np.searchsorted(days.noon, time + PATIENCE_S, side="right"))):
            if pair.frozen[row]:
                continue
            sums = pair.days[row].after_calibration if days.number[row] == day else pair.days[row].noon
            g_soiled, g_ref, seconds = g_soiled + sums.g_soiled, g_ref + sums.g_ref, seconds + sums.seconds
            if seconds >= NEEDED_S:
                k[first:], calibrated[first:] = soiling_ratio(g_soiled, g_ref), True
                break
    soiled, reference, records = np.array([(d.noon.g_soiled, d.noon.g_ref, d.noon.records) for d in pair.days]).T
    records = np.where(pair.frozen, 0, records).astype(np.int64)
    return Measured(soiling_ratio(soiled, np.where(records > 0, reference, np.nan)) / k, records, k, calibrated)
