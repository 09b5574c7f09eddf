"""`k`, the ratio of the two cells when both are clean, as the station measures it."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from pvsoil_station.core.calibration import NEEDED_S, PATIENCE_S
from pvsoil_station.core.ratio import soiling_ratio

from ...data.day_summary import PairDay
from ...data.tables import Floats, Mask, Times
from ...data.zones import local_days


def measure_k(days: Sequence[PairDay], number: Times, noon: Times, times: Times, zone: tzinfo) -> tuple[Floats, Mask]:
    """By day, `k` and whether it was measured, given the `times` of the calibrations."""
    k, calibrated = np.ones(len(days)), np.zeros(len(days), bool)
    for time, day in zip(times, local_days(times, zone), strict=True):
        first = int(np.searchsorted(number, day))
        g_soiled = g_ref = seconds = 0.0
        for row in range(first, int(np.searchsorted(noon, time + PATIENCE_S, side="right"))):
            sums = days[row].after_calibration if number[row] == day else days[row].noon
            g_soiled, g_ref, seconds = g_soiled + sums.g_soiled, g_ref + sums.g_ref, seconds + sums.seconds
            if seconds >= NEEDED_S:
                k[first:], calibrated[first:] = soiling_ratio(g_soiled, g_ref), True
                break
    return k, calibrated
