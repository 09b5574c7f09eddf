"""The steps in the daily ratio, its wild days, and its days under snow."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...data.tables import Floats, Mask
from ..daily.days import Days
from ..statistics import median
from .levels import Levels
from .search import Series, search
from .snow import BLANKET, LEAP, find_snow

LONG_GAP_DAYS = 5
_ROUTINE_DAYS, _DAILY_DUST_SD = 2, 0.002
_RESPONSE_DOUBT = 0.15  # the share by which the correction for a change of sky may be out
_BLIP_DAYS = 3
_CLEANING_MM = 2.5  # the lowest published threshold


@dataclass(frozen=True)
class Steps:
    """By day. `noise` is infinite on a day with no value, and large on a wild one."""

    size: Floats  # 0 on a day with no step
    sd: Floats
    level: Floats
    slope: Floats
    noise: Floats  # variances, as are the next two, which are per day
    wander: float
    bend: float
    wild: Mask
    covered: Mask  # by snow or the like

    @property
    def daily_sd(self) -> float:
        """How far a usual day strays, by noise and wander together."""
        return float(np.sqrt(median(self.noise) + self.wander))

    def significant(self, deviations: float = 3.0) -> Mask:
        return np.abs(self.size) > deviations * self.sd


def find_steps(days: Days, levels: Levels) -> Steps:
    reference, snow = days.logged_reference, find_snow(days, levels.y)
    steps = _locate(days, levels, reference, snow)
    blips, doubted = _blips(days, steps), _doubted(steps, reference)
    return _locate(days, levels, reference & ~doubted, snow | blips) if (blips | doubted).any() else steps


def _blips(days: Days, steps: Steps) -> Mask:
    """A step that is undone within days, for no known cause: a dropping, or a spell of odd weather."""
    covered, reference, both = np.zeros(len(days), bool), days.logged_reference, days.logged_both

    def could_be_real(row: int) -> bool:
        least_mm = _CLEANING_MM if steps.size[row] > LEAP else 0
        return bool(both[row] or days.rain_since_noon[row] > least_mm if steps.size[row] > 0 else reference[row])

    for start, end in pairwise(np.flatnonzero(steps.significant()).tolist()):
        there, back, length = steps.size[start], steps.size[end], days.number[end] - days.number[start]
        leeway = 0.5 if reference[start] or reference[end] else 0.3  # the wash has a fall of its own
        undone = there * back < 0 and abs(there + back) < leeway * abs(there) + steps.sd[start] + steps.sd[end]
        explained = could_be_real(end) or (0 < there < LEAP and could_be_real(start))
        if undone and length <= _BLIP_DAYS and (not explained or abs(there) > BLANKET):
            covered[start:end] = True
    return covered


def _doubted(steps: Steps, reference: Mask) -> Mask:
    """A wash on the last day, if its step is far beyond the earlier ones and so may be a wild day."""
    doubted, seen = np.zeros(len(reference), bool), np.flatnonzero(reference & np.isfinite(steps.sd))
    if len(seen) > 3 and not np.isfinite(steps.noise[seen[-1] + 1 :]).any():
        sizes = np.abs(steps.size[seen])
        doubted[seen[-1]] = sizes[-1] > 3 * np.quantile(sizes[:-1], 0.9) + 4 * steps.sd[seen[-1]]
    return doubted


def _locate(days: Days, levels: Levels, reference: Mask, covered: Mask) -> Steps:
    logged = reference | days.logged_both
    rows = np.flatnonzero(np.isfinite(levels.y) & ~covered)
    elapsed = np.minimum(np.diff(days.number[rows], prepend=days.number[rows[0]]), 30).astype(float)

    def since_last_value(amounts: Floats | Mask) -> Floats:
        return np.diff(np.cumsum(amounts)[rows], prepend=0).astype(float)

    # Where the reference is washed every day or so, a free step at each wash would leave nothing to tell a wild day by.
    gathered = np.zeros(len(days))
    gathered[logged] = np.diff(days.number[logged], prepend=-np.inf)
    routine = reference & (gathered <= _ROUTINE_DAYS)
    dust = since_last_value(np.where(routine, gathered, 0))
    response = np.diff(levels.response[rows], prepend=levels.response[rows[0]])
    series = Series(
        levels.y[rows],
        levels.noise_share[rows],
        elapsed,
        certain=(since_last_value(logged & ~routine) > 0) | (elapsed > LONG_GAP_DAYS),
        rained=since_last_value(days.rain_since_noon > 0) > 0,
        slack=(_DAILY_DUST_SD * dust) ** 2 + (_RESPONSE_DOUBT * response) ** 2,
    )
    fit = search(series)
    size, sd = np.zeros(len(days)), np.full(len(days), np.inf)
    # A step seen after days without a value belongs to the day of its likeliest cause.
    cause = logged * 1e6 + days.rain_since_noon + 1e-6 * np.arange(len(days))
    for index in np.flatnonzero((series.certain | fit.found | series.rained | (dust > 0))[1:]) + 1:
        row = rows[index - 1] + 1 + cause[rows[index - 1] + 1 : rows[index] + 1].argmax()
        size[row], sd[row] = fit.size[index], fit.sd[index]
    noise, wild = np.full(len(days), np.inf), np.zeros(len(days), bool)
    noise[rows], wild[rows] = fit.noise, fit.wild
    latest = np.maximum(np.searchsorted(rows, np.arange(len(days)), side="right") - 1, 0)
    return Steps(size, sd, fit.trend.level[latest], fit.trend.slope[latest], noise, fit.wander, fit.bend, wild, covered)
