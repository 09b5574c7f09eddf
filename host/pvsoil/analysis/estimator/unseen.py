"""A ratio that stays flat: either no dust falls, or it falls on both cells and nobody washes the reference.

The model learns its rate of dust from the ratio, and so always takes the first. Only a wash of the reference can tell.
"""

import numpy as np

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from .observations import Log
from .site import RainCurve
from .window import DailyEstimate


def unproven_days(daily: DailyEstimate, log: Log, parameters: Parameters) -> Mask:
    """Those after the last wash of the reference, if the cells have parted no faster than two unwashed ones may."""
    gap = daily.depth - daily.reference_depth
    parted = gap[1:] - gap[:-1] * ((1 - daily.removed) * (1 - daily.both_washed))[1:]
    flat = parted.sum() <= parameters.least_parting * log.elapsed[1:].sum()
    washed = log.wash_ref | (daily.reference_washed > parameters.wash_seen)
    return np.asarray(flat & (np.cumsum(washed[::-1])[::-1] == 0))


def unseen_depth(unproven: Mask, daily: DailyEstimate, log: Log, curve: RainCurve, parameters: Parameters) -> Floats:
    """By day, how much dirt may lie on both cells. The longer that washes have shown little dust, the less."""
    shown_days = log.elapsed[~unproven].sum()
    rate = parameters.unseen_rate * parameters.rate_prior_days / (parameters.rate_prior_days + shown_days)
    rinsed = np.where(np.isnan(log.rain), parameters.ungauged_cleaning / 2, curve.removed(np.nan_to_num(log.rain)))
    washed = daily.both_washed > 0.5
    dusty_days = np.where(washed, np.nan_to_num(log.since_both), log.elapsed)
    depths, kept = np.zeros(len(unproven) + 1), (1 - rinsed) * ~washed
    for row in np.flatnonzero(unproven).tolist():
        depths[row + 1] = min(depths[row] * kept[row] + rate * dusty_days[row], parameters.most_unseen)
    return depths[1:]
