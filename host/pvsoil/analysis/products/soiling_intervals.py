"""Soiling intervals: the dry stretches between cleanings, and the rate at which each loses light."""

from collections.abc import Sequence

import numpy as np

from ...data.results import SoilingInterval
from ..daily.days import Days
from ..estimator.estimate import Estimate
from ..estimator.steps import LONG_GAP_DAYS
from ..estimator.uncertainty import Z95

WET_MM = 0.5
_LEAST_DAYS = 5


def soiling_intervals(days: Days, cell: str, estimate: Estimate) -> list[SoilingInterval]:
    """Runs of days with no rain, no cleaning and no long gap."""
    breaks = (days.rain_since_noon >= WET_MM) | (days.elapsed > LONG_GAP_DAYS) | estimate.causes.washes.both
    breaks[[cleaning.row for cleaning in estimate.cleanings]] = True
    usable = np.isfinite(estimate.sr) & ~(days.rain >= WET_MM)
    intervals = []
    for run in np.split(np.arange(len(days)), np.flatnonzero(breaks)):
        rows = run[usable[run]]
        if len(rows) >= _LEAST_DAYS:
            time = days.number[rows] - days.number[rows].mean()
            weights = time / (time**2).sum()
            rate = -float(weights @ estimate.sr[rows])
            # The estimate's errors are shared between days. At worst they tilt the interval from one end to the other.
            shared = np.hypot(*estimate.dirt.soiled_sd[rows[[0, -1]]]) / np.ptp(time)
            scatter = np.std(estimate.sr[rows] + rate * time) * np.linalg.norm(weights)
            u95 = Z95 * float(np.hypot(shared, 2 * scatter))
            start, end = days.dates[rows[0]], days.dates[rows[-1]]
            intervals.append(SoilingInterval(days.settings.id, cell, start, end, int(np.ptp(time)) + 1, rate, u95))
    return intervals


def mean_rate(intervals: Sequence[SoilingInterval], least_days: int) -> float | None:
    """Over the latest intervals that make up at least that many days."""
    chosen, total = [], 0
    for interval in reversed(intervals):
        if total < least_days:
            chosen.append(interval)
            total += interval.days
    return sum(interval.rate_per_day * interval.days for interval in chosen) / total if chosen else None
