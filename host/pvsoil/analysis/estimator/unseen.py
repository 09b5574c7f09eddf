"""A ratio that stays flat: either no dust falls, or it falls on both cells and nobody washes the reference.

The model learns its dust from the ratio, and so takes the first for granted. Only a wash of the reference can tell.
"""

import numpy as np

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from ..statistics import sums_to_the_end
from .observations import Log
from .site import RainCurve
from .window import DailyEstimate


def unproven_days(daily: DailyEstimate, log: Log, parameters: Parameters) -> Mask:
    """Those after the last wash of the reference, in which the cells have parted no faster than two unwashed ones may.

    That is judged on the whole record. Where the reference was kept clean, as by a washer that may have stopped, the
    latest weeks are also held against the ones before. Cells that always look swapped may be two unwashed ones too, of
    which the reference soils the faster.
    """
    gap = daily.gap
    left = (gap[:-1] - daily.removed[1:] * (gap - daily.cemented)[:-1]) * (1 - daily.soiled_washed[1:])
    parted = gap - np.append(gap[0], left)
    since, days_since = sums_to_the_end(parted), sums_to_the_end(log.elapsed)
    rate_before = (since[0] - since) / np.maximum(days_since[0] - days_since, 1)
    flat = (since < parameters.extra_rate * rate_before * days_since) & (daily.kept_clean > 0.5)
    flat &= np.minimum(days_since, days_since[0] - days_since) > parameters.overdue_days
    flat[0] = since[0] < parameters.least_parting * days_since[0] or daily.swapped.all()
    washed = log.wash_ref | daily.washes_seen(parameters)
    return np.asarray(np.maximum.accumulate(flat) & (sums_to_the_end(washed) == 0))


def unseen_depth(unproven: Mask, daily: DailyEstimate, log: Log, curve: RainCurve, parameters: Parameters) -> Floats:
    """By day, how much dirt may lie on both cells: at a desert's rate, until other days have shown the site's own."""
    shown, prior_days = log.elapsed * ~unproven, parameters.rate_prior_days
    rate = (prior_days * parameters.unseen_rate + (1 + parameters.rate_scatter) * shown @ daily.rate) / (
        prior_days + shown.sum()
    )
    ungauged = np.isnan(log.rain) | (daily.gauge_set_aside > 0)
    rinsed = np.where(ungauged, parameters.ungauged_cleaning / 2, curve.removed(np.nan_to_num(log.rain)))
    washed = daily.soiled_washed > 0.5
    dusty_days = np.where(washed, np.nan_to_num(log.since_both), log.elapsed)
    depths, kept = np.zeros(len(unproven) + 1), (1 - rinsed) * ~washed
    for row in np.flatnonzero(unproven).tolist():
        depths[row + 1] = min(depths[row] * kept[row] + rate * dusty_days[row], parameters.most_unseen)
    return depths[1:]
