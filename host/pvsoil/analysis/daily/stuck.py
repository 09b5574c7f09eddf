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
    repeats = (values[2:] == values[1:-1]) & (values[2:] == values[:-2])
    if not (repeats & (light[2:] > DARK_W_M2)).any():
        return np.zeros(len(time), bool)
    starts = np.flatnonzero(np.append(True, (values[1:] != values[:-1]) | (day[1:] != day[:-1])))
    counts = np.diff(starts, append=len(time))
    most, least = np.fmax.reduceat(light, starts), np.fmin.reduceat(light, starts)
    long = (counts >= 3) & (time[starts + counts - 1] - time[starts] >= PARAMETERS.stuck_s)
    return np.repeat(long & (most > DARK_W_M2) & (most - least >= change * most), counts)
