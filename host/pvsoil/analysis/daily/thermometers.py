"""A thermometer that has come off its cell reads the air, and so the temperature correction moves the ratio."""

import numpy as np

from pvsoil_station.core.settings import Cell, RatioSensor

from ...data.day_summary import PairDay
from ...data.tables import Floats, Mask
from ..parameters import PARAMETERS
from ..statistics import median, running_median


def thermometer_errors(own: list[PairDay], cell: Cell | RatioSensor, calibrated: Mask) -> Floats:
    """By day, what that would add to the log ratio at 1000 W/m². The rows `calibrated` have a logged `calibrate`.

    It is 0 while the sun warms the two cells as it did after the last calibration.
    """
    errors, first_days = np.zeros(len(own)), PARAMETERS.warming_days
    if isinstance(cell, RatioSensor):
        return errors
    warmer = np.array([day.warmer_k for day in own], float)
    suns = np.array([day.noon.g_ref / max(day.noon.records, 1) for day in own]) / 1000
    bright, period = np.isfinite(warmer) & (suns > PARAMETERS.warming_suns), np.cumsum(calibrated)
    for rows in np.split(np.arange(len(own)), np.flatnonzero(np.diff(period)) + 1):
        if len(lit := rows[bright[rows]]) > first_days:
            per_sun = warmer[lit] / suns[lit]
            change = running_median(per_sun) - median(per_sun[:first_days])
            change *= np.abs(change) > PARAMETERS.loose_thermometer_k
            errors[rows] = -cell.alpha * change[np.maximum(np.searchsorted(lit, rows, "right") - 1, 0)]
    return errors
