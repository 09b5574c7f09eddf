"""Cleanings, and the soiling intervals between them with the rate at which each loses light."""

from collections.abc import Sequence

import numpy as np

from ...data.results import Cleaning, SoilingInterval
from ..daily.days import Days
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS
from ..statistics import Z95


def find_cleanings(days: Days, cell: str, estimate: Estimate) -> list[Cleaning]:
    """Noise may leave a cleaning's day in doubt, so each likely day gathers what is left over on its neighbours."""
    daily, known = estimate.daily, np.flatnonzero(np.isfinite(estimate.sr))
    chances, shares = daily.cleaned + daily.soiled_washed, daily.removed_of_all + daily.soiled_washed
    before = np.roll(daily.depth * daily.noon_slant, 1)
    free, cleanings = chances.copy(), {}
    for row in sorted(np.flatnonzero(chances > 0.2).tolist(), key=lambda row: -chances[row]):
        near = [day for day in (row - 1, row + 1) if 0 <= day < len(days) and chances[day] < PARAMETERS.sure]
        chance = free[row] + free[near].sum()
        if free[row] and chance > PARAMETERS.sure and known[0] < row <= known[-1]:
            share = min(1, shares[row] + (shares[near] * (free[near] > 0)).sum())
            free[[row, *near]] = 0
            recovery = float(np.exp(estimate.mismatch[row] - before[row]) * np.expm1(share * before[row]))
            rained = days.rain_since_noon[row] > 0 or days.rain_since_noon[near].sum() > 2 * PARAMETERS.wet_mm
            cause = "wash" if estimate.soiled_washed[row] else "rain" if rained else "unknown"
            least = PARAMETERS.least_unexplained if cause == "unknown" else PARAMETERS.least_recovery
            if recovery >= max(least, share * daily.depth_sd[row - 1]):
                cleanings[row] = Cleaning(days.settings.id, cell, days.dates[row], cause, round(recovery, 5))
    return [cleanings[row] for row in sorted(cleanings)]


def soiling_intervals(days: Days, cell: str, estimate: Estimate) -> list[SoilingInterval]:
    """Runs of days with no rain, no cleaning and no long gap."""
    daily, wet_mm, least_days = estimate.daily, PARAMETERS.wet_mm, PARAMETERS.interval_days
    breaks = (
        (days.rain_since_noon >= wet_mm) | (days.elapsed > least_days) | (daily.cleaned + daily.soiled_washed > 0.3)
    )
    usable = np.isfinite(estimate.sr) & ~(days.rain >= wet_mm)
    intervals = []
    for run in np.split(np.arange(len(days)), np.flatnonzero(breaks)):
        rows = run[usable[run]]
        if len(rows) >= least_days:
            # Under the interval's usual sky, so that a cloudy day at one end does not tilt it.
            sr = np.exp(estimate.mismatch[rows] - daily.depth[rows] * daily.noon_slant[rows].mean())
            time, span = days.number[rows] - days.number[rows].mean(), int(days.number[rows[-1]] - days.number[rows[0]])
            weights = time / (time @ time)
            rate = -float(weights @ sr)
            # The estimate's errors are shared between days. At worst they tilt the interval from one end to the other.
            shared = np.hypot(*np.sqrt(daily.hidden_variance[rows[[0, -1]]])) / span
            u95 = Z95 * float(np.hypot(shared, 2 * np.std(sr + rate * time) / np.sqrt(time @ time)))
            start, end = days.dates[rows[0]], days.dates[rows[-1]]
            intervals.append(
                SoilingInterval(days.settings.id, cell, start, end, span + 1, round(rate, 6), round(u95, 6))
            )
    return intervals


def recent_rate(intervals: Sequence[SoilingInterval]) -> float | None:
    """The ratio lost on a day, over the latest intervals."""
    chosen, total = [], 0
    for interval in reversed(intervals):
        if total < PARAMETERS.recent_days:
            chosen.append(interval)
            total += interval.days
    return sum(interval.rate_per_day * interval.days for interval in chosen) / total if chosen else None
