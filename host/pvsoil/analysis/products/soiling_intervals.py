"""Cleanings, and the soiling intervals between them with the rate at which each loses light."""

from collections.abc import Sequence

import numpy as np

from ...data.results import Cleaning, SoilingInterval
from ..daily.days import WET_MM
from ..statistics import Z95, day_before
from .cell_dirt import LEAST_RECOVERY, CellDirt

_LEAST_DAYS = 5  # of a soiling interval, and the longest gap within one
_RECENT_DAYS = 60  # of soiling intervals, for the recent rate


def find_cleanings(dirt: CellDirt, cell: str) -> list[Cleaning]:
    days, estimate, daily = dirt.days, dirt.estimate, dirt.estimate.daily
    before, known = day_before(daily.depth * daily.noon_factor), np.flatnonzero(np.isfinite(estimate.sr))
    recoveries = np.exp(estimate.mismatch - before) * np.expm1(
        np.maximum(dirt.cleanings, estimate.given.wash_both) * before
    )
    logged = estimate.given.wash_both & (recoveries >= np.maximum(LEAST_RECOVERY, day_before(daily.depth_sd)))
    rained = (days.rain_since_noon > 0) | (np.convolve(days.rain_since_noon, [1, 1, 1])[1:-1] > 2 * WET_MM)
    causes = np.select([dirt.washed, rained], ["wash", "rain"], "unknown").tolist()
    return [
        Cleaning(
            days.settings.id,
            cell,
            days.dates[row],
            causes[row],
            round(float(recoveries[row]), 5),
            bool(dirt.unlogged_washes[row]),
        )
        for row in np.flatnonzero(logged | (dirt.cleanings > 0)).tolist()
        if known[0] < row <= known[-1]
    ]


def soiling_intervals(dirt: CellDirt, cell: str) -> list[SoilingInterval]:
    """Runs of days with no rain, no cleaning and no long gap."""
    days, estimate, daily = dirt.days, dirt.estimate, dirt.estimate.daily
    breaks = (days.rain_since_noon >= WET_MM) | (days.elapsed > _LEAST_DAYS) | (daily.cleaned + dirt.washed > 0.3)
    usable = np.isfinite(estimate.sr) & ~(days.rain >= WET_MM)
    intervals = []
    for run in np.split(np.arange(len(days)), np.flatnonzero(breaks)):
        rows = run[usable[run]]
        if len(rows) >= _LEAST_DAYS:
            # Under the interval's usual sky, so that a cloudy day at one end does not tilt it.
            sr = np.exp(estimate.mismatch[rows] - daily.depth[rows] * daily.noon_factor[rows].mean())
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
        if total < _RECENT_DAYS:
            chosen.append(interval)
            total += interval.days
    return sum(interval.rate_per_day * interval.days for interval in chosen) / total if chosen else None
