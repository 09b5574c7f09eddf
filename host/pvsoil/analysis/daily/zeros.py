"""A logger's zero offset adds the same to a reading in any light, so it moves the ratio most under cloud."""

import numpy as np

from pvsoil_station.core.settings import Site
from pvsoil_station.core.sun import DAY_S, direction

from ...data.day_summary import PairDay
from ...data.tables import Floats, Times
from ..statistics import carried, running_median

MOST_ZERO_W_M2 = 30  # a larger reading at night is light or a fault, and no zero
_LEAST_ZERO_W_M2 = 0.2  # a smaller zero is left in the readings
_NIGHT_SUN_DEGREES = -9  # a midnight with a higher sun is not dark
_NIGHTS = 5  # over which the median is taken


def night_zeros(own: list[PairDay], noon: Times, site: Site) -> Floats:
    """By day, of the soiled cell and of the reference, in W/m². They are 0 where no night has been recorded."""
    zeros = np.array([day.at_night or (np.nan, np.nan) for day in own], float)
    _, _, midnight_sun = direction(noon + DAY_S // 2, site.latitude, site.longitude, np)
    zeros[midnight_sun > np.sin(np.radians(_NIGHT_SUN_DEGREES))] = np.nan
    steady = np.column_stack([carried(running_median(each, _NIGHTS), 0.0) for each in zeros.T])
    return np.asarray(steady * (np.abs(steady) > _LEAST_ZERO_W_M2))


def zero_effects(zeros: Floats, ratio: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """What they add to the logarithm of each cell's reading, by half-hour with that log `ratio` and that light."""
    light = np.fmax(reference, MOST_ZERO_W_M2)
    shares = zeros[:, :1] / (light * np.exp(ratio)), zeros[:, 1:] / light
    of_soiled, of_reference = (-np.log1p(-np.minimum(share, 0.5)) for share in shares)
    return of_soiled, of_reference
