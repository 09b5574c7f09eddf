"""A wash of both cells that is logged a noon early or late, as when the log gives only dates."""

import numpy as np

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from .observations import Log


def mistimed(denied: Mask, log: Log, cleaned: Floats, parameters: Parameters) -> Floats:
    """By day: 1 if a denied entry of the day before belongs here, and -1 if one of the day after does.

    It does if the cells came clean with neither rain nor another entry to account for it. `cleaned` is the share of
    their dirt that came off.
    """
    unexplained = (cleaned > parameters.like_a_wash) & ~log.wash_both & ~(log.rain >= parameters.wet_mm)
    adjacent = log.elapsed[1:] == 1
    later = np.append(False, denied[:-1] & unexplained[1:] & adjacent)
    earlier = np.append(denied[1:] & unexplained[:-1] & adjacent, False) & ~later & ~np.roll(later, -2)
    return np.asarray(1.0 * later - earlier)
