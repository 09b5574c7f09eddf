"""Sensors and loggers that repeat one value."""

import numpy as np

from pvsoil_station.core.quality import DARK_W_M2

from ...data.tables import Floats, Mask, Times
from ..parameters import PARAMETERS

_MOVED = 0.1  # of the light


def standing_still(time: Times, day: Times, values: Floats, light: Floats) -> Mask:
    """The records in a long run of one value within a day, at some time of which the cells had `light`."""
    return _runs(time, day, values, light, 0.0)


def stuck(time: Times, day: Times, values: Floats, light: Floats) -> Mask:
    """Those of them during which the `light` that another sensor saw changed."""
    return _runs(time, day, values, light, _MOVED)


def _runs(time: Times, day: Times, values: Floats, light: Floats, change: float) -> Mask:
    repeats, found = np.zeros(len(time) + 1, bool), np.zeros(len(time), bool)
    repeats[1:-1] = (values[1:] == values[:-1]) & (day[1:] == day[:-1])
    runs = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2)  # the first and the last row of each
    first, last = runs.T
    runs = runs[(last - first >= 2) & (time[last] - time[first] >= PARAMETERS.stuck_s)]
    if len(runs):
        most, least = (each(each.reduceat(light, runs.ravel())[::2], light[runs[:, 1]]) for each in (np.fmax, np.fmin))
        for start, end in runs[(most > DARK_W_M2) & (most - least >= change * most)].tolist():
            found[start : end + 1] = True
    return found
