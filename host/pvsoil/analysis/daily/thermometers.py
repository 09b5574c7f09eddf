"""A thermometer that has come off its cell reads the air, and so the temperature correction moves the ratio."""

import numpy as np

from pvsoil_station.core.settings import Cell, RatioSensor

from ...data.day_summary import PairDay
from ...data.tables import Floats, Mask
from ..parameters import PARAMETERS
from ..statistics import carried, median, running_median


def thermometer_errors(own: list[PairDay], cell: Cell | RatioSensor, calibrated: Mask) -> Floats:
    """By day, what that would add to the log ratio at 1000 W/m². The rows `calibrated` have a logged `calibrate`.

    It is 0 while the sun warms the two cells as it used to. What is usual is learnt anew after a `calibrate`, at which
    a cell may have been changed, unless it had been lost before. So an entry cannot hide a thermometer that is off.
    """
    errors, first_days = np.zeros(len(own)), PARAMETERS.warming_days
    if isinstance(cell, RatioSensor):
        return errors
    warmer = np.array([day.warmer_k for day in own], float)
    suns = np.array([day.noon.g_ref / max(day.noon.records, 1) for day in own]) / 1000
    per_sun = warmer / np.where(suns > PARAMETERS.warming_suns, suns, np.nan)
    usual, lost = np.nan, False
    for rows in np.split(np.arange(len(own)), np.flatnonzero(calibrated[1:]) + 1):
        if not lost:
            usual = median(per_sun[rows][np.isfinite(per_sun[rows])][:first_days])
        change = carried(running_median(per_sun[rows]) - usual, 0.0)
        errors[rows] = -cell.alpha * change * (np.abs(change) > PARAMETERS.loose_thermometer_k)
        lost = bool(errors[rows[-1]]) if np.isfinite(per_sun[rows]).any() else lost
    return np.where(one_thermometer(own), 0, errors)


def one_thermometer(own: list[PairDay]) -> Mask:
    """The days whose noon had records, but not both temperatures, so that one served for both cells."""
    return np.array([day.noon.records > 0 and day.warmer_k is None and not day.uncorrected for day in own], bool)
