"""Washes of the soiled cell that nobody logged. Whether the array was washed too decides what it now loses."""

import numpy as np

from ...data.tables import Mask
from ..daily.days import Days
from ..estimator.estimate import Estimate, standing_times
from ..parameters import PARAMETERS


def beside(rows: Mask) -> Mask:
    """Those rows, with the one before and the one after each."""
    return np.convolve(rows, [1, 1, 1])[1:-1] > 0


def unlogged_washes(days: Days, estimate: Estimate) -> Mask:
    """The days on which the soiled cell came clean while a working gauge stayed dry. Wind takes only a part.

    A wash within the noon window shows on two days, and both are marked.
    """
    daily, wet = estimate.daily, days.rain_since_noon > 0
    dry = ~beside(wet | np.isnan(days.rain) | (days.elapsed > 1) | (daily.covered > 0.5))
    removed = daily.removed * dry
    clean = (removed > 0.5) & ((1 - removed) * (1 - np.append(0, removed[:-1])) < 1 - PARAMETERS.washed_share)
    clean &= np.roll(daily.depth, 2) > PARAMETERS.least_unexplained
    spell = np.cumsum(wet)  # in one with many cleanings, the gauge is more likely to have failed
    working = wet.any() & (np.bincount(spell, removed > 0.5)[spell] < PARAMETERS.gauge_evidence)
    clean &= working
    return np.asarray(clean | (np.append(clean[1:], False) & (removed > min(PARAMETERS.removals) / 2)))


def cells_are_washed_alone(days: Days, estimate: Estimate) -> bool:
    """Whether the log shows that people here wash both cells without the array."""
    return len(standing_times(days, estimate, "wash_both")) > 0


def unlogged_cell_washes(days: Days, estimate: Estimate) -> Mask:
    """The `unlogged_washes` that are taken to have left the array as it was."""
    return unlogged_washes(days, estimate) & cells_are_washed_alone(days, estimate)
