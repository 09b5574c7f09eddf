"""When the rain gauge can be believed. A failed one reads as on a dry day, or shows rain that never fell."""

import numpy as np

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from ..statistics import either_side
from .observations import Log


def denials(log: Log, removed: Floats, gap: Floats, parameters: Parameters) -> Mask:
    """The days on which the cells deny the gauge, if they do so at least as often as they bear it out; otherwise none.

    `gap` is how much more dirt the soiled cell holds than the reference, without which no cleaning can be seen.
    """
    cleaned = removed > parameters.removals[0] / 2
    # What the last cleaning left may be cemented, so only the dirt since then is expected to go.
    last = np.maximum.accumulate(np.arange(len(gap)) * (cleaned | log.wash_both))
    shown = (np.append(0, (gap - gap[last])[:-1]) > parameters.telling_dirt) & (log.elapsed == 1) & ~log.wash_both
    denied = shown & (log.rain > parameters.rain_scale_mm) & ~either_side(cleaned)
    denied |= missed_cleanings(log, removed)[0]
    rinsed = shown & (removed > parameters.removals[1])
    borne_out, a_day_out = rinsed & (log.rain > 0), rinsed & (log.rain == 0) & either_side(log.rain > 0)
    # A gauge that gives each day's total is a day out for half of its rains, and still of use.
    denied |= a_day_out & (a_day_out.sum() > 2 * borne_out.sum())
    return np.asarray(denied & (denied.sum() >= max(parameters.gauge_evidence, borne_out.sum())))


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
