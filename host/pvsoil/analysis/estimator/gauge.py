"""When the rain gauge can be believed. A failed one reads as on a dry day, or shows rain that never fell."""

import numpy as np

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from ..statistics import either_side
from .observations import Log
from .site import RainCurve


def cleans_nothing(log: Log, curve: RainCurve, parameters: Parameters) -> bool:
    """Whether the gauge shows heavy rain, and the curve that was fitted to it takes next to no dirt off."""
    heavy = log.rain[log.rain > parameters.rain_scale_mm]
    return bool(len(heavy) and curve.removed(heavy).mean() < parameters.removals[0])


def missed_cleanings(log: Log, removed: Floats) -> tuple[Mask, Floats]:
    """The cleanings with no rain on or beside their day, and by day how many such there are in that run of them.

    `removed` is the share of the dirt that came off on each day. A cleaning for which the gauge shows rain ends a run.
    """
    cleaned, wet = (removed > 0.5) & np.isfinite(log.rain) & (log.elapsed == 1), either_side(log.rain > 0)
    run = np.cumsum(cleaned & wet)
    return cleaned & ~wet, np.bincount(run, cleaned & ~wet)[run]


def surely_dry(log: Log, removed: Floats, parameters: Parameters) -> Mask:
    """The days on and beside which a gauge that works shows no rain."""
    working = log.gauge_proven.any() & (missed_cleanings(log, removed)[1] < parameters.gauge_evidence)
    return np.asarray(working & ~either_side((log.rain != 0) | (log.elapsed > 1)))
