"""Finds the steps in the daily ratio, its wild days, and how noisy and how restless it is between steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..tables import Floats, Mask
from .days import Days
from .levels import Levels
from .robust import spread
from .trend import Trend, smooth_trend

LONG_GAP_DAYS = 5
_STEP_VARIANCE = 0.3**2
_FOUND, _KEPT, _WILD = 4.5, 4.0, 3.5  # standard deviations
_LEAST_NOISE = 1.5e-4
_ROUNDS = 14
_COVER, _COVER_DAYS, _BLIP_DAYS = 0.08, 30, 3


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

    def significant(self, deviations: float = 3.0) -> Mask:
        return np.abs(self.size) > deviations * self.sd


def find_steps(days: Days, levels: Levels) -> Steps:
    logged = days.logged("wash_ref", "wash_both", "calibrate")
    steps = _search(days, levels, logged, np.zeros(len(days), bool))
    covered = _covers(days, steps, logged)
    return _search(days, levels, logged, covered) if covered.any() else steps


def _covers(days: Days, steps: Steps, logged: Mask) -> Mask:
    """A step that is soon undone: a large one is snow or a dropping, and a small one a spell of odd weather."""
    covered = np.zeros(len(days), bool)
    for start, end in pairwise(np.flatnonzero(steps.significant()).tolist()):
        there, back, length = steps.size[start], steps.size[end], days.number[end] - days.number[start]
        undone = abs(there + back) < 0.3 * abs(there) + steps.sd[start] + steps.sd[end] and there * back < 0
        unexplained = not (logged[end] or (back > 0 and days.rain_since_noon[end] > 0))
        dry = days.rain_since_noon[start] == 0 and not logged[start]
        snow = abs(there) > _COVER and length <= _COVER_DAYS and not logged[start]
        if undone and (snow or (unexplained and length <= _BLIP_DAYS and (there < 0 or abs(there) > _COVER or dry))):
            covered[start:end] = True
    return covered


def _search(days: Days, levels: Levels, logged: Mask, covered: Mask) -> Steps:
    rows = np.flatnonzero(np.isfinite(levels.y) & ~covered)
    y, share = levels.y[rows], levels.noise_share[rows]
    elapsed = np.minimum(np.diff(days.number[rows], prepend=days.number[rows[0]]), 30).astype(float)

    def since_last_value(marks: Mask) -> Mask:
        return np.diff(np.cumsum(marks)[rows], prepend=0) > 0

    certain, rained = since_last_value(logged) | (elapsed > LONG_GAP_DAYS), since_last_value(days.rain_since_noon > 0)
    changes = np.diff(y)
    quiet = changes[~(certain | rained)[1:]]
    noise = max(spread(quiet if len(quiet) >= 5 else changes, 0.005) / np.sqrt(2), _LEAST_NOISE) ** 2
    wander, bend = noise / 100, noise / 1000
    found, inflation = np.zeros(len(y), bool), np.ones(len(y))
    for turn in range(_ROUNDS + 1):
        # Rain may or may not clean, so it loosens the level by about the noise; a real cleaning is then found.
        q = np.where(certain | found, _STEP_VARIANCE, wander * elapsed + rained * noise)
        trend = smooth_trend(y, elapsed, noise * share * inflation, q, bend * elapsed)
        if turn == _ROUNDS:
            break
        free, tame = ~(certain | found | rained), inflation == 1
        found, inflation = _revise(trend, q, noise * share, inflation, certain, found, rained, turn < _ROUNDS - 2)
        if len(y) >= 10:
            noise = max(noise * _rescale(trend.value_score, trend.value_information, tame), _LEAST_NOISE**2)
            wander = max(wander * _rescale(trend.step_score, trend.step_information, free), noise / 1000)
            bend = max(bend * _rescale(trend.bend_score, trend.bend_information, free), noise / 1e5)
    size, sd = np.zeros(len(days)), np.full(len(days), np.inf)
    open_rows = (certain | found | rained) & (np.arange(len(y)) > 0)
    estimate, error = _undiluted(trend.step_score, trend.step_information, q)
    # A step seen after days without a value belongs to the day of its likeliest cause.
    cause = logged * 1e6 + days.rain_since_noon + 1e-6 * np.arange(len(days))
    for index in np.flatnonzero(open_rows):
        row = rows[index - 1] + 1 + cause[rows[index - 1] + 1 : rows[index] + 1].argmax()
        size[row], sd[row] = estimate[index], error[index]
    variances, wild = np.full(len(days), np.inf), np.zeros(len(days), bool)
    variances[rows], wild[rows] = noise * share * inflation, inflation > 1
    latest = np.maximum(np.searchsorted(rows, np.arange(len(days)), side="right") - 1, 0)
    return Steps(size, sd, trend.level[latest], trend.slope[latest], variances, wander, bend, wild, covered)


def _rescale(score: Floats, information: Floats, rows: Mask) -> float:
    """MacKay's update of a variance, with each day's say limited so that a step not yet found does not inflate it."""
    said, expected = np.minimum(score**2, 9 * information)[rows].sum(), information[rows].sum()
    return float(np.clip(said / expected, 0.3, 2)) if expected > 0 else 1.0


def _undiluted(score: Floats, information: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """A disturbance's size and standard error from the data alone, whatever variance it was allowed."""
    information = np.maximum(information, 1e-12)
    return score / information, np.sqrt(np.maximum(1 / information - allowed, 1e-12))


def _revise(
    trend: Trend, q: Floats, noise: Floats, inflation: Floats, certain: Mask, found: Mask, rained: Mask, adding: bool
) -> tuple[Mask, Floats]:
    size, sd = _undiluted(trend.step_score, trend.step_information, np.where(found, q, 0))
    step_z = np.where(certain, 0, np.abs(size) / sd) * np.where(rained & (size > 0), 1.4, 1)
    step_z[:2] = 0  # one day at either end cannot show that a level lasts
    step_z[-1] *= rained[-1]
    miss, miss_sd = _undiluted(trend.value_score, trend.value_information, noise * (inflation - 1))
    wild_z = np.abs(miss) / miss_sd
    new_step_z, new_wild_z = np.where(found, 0, step_z), np.where(inflation > 1, 0, wild_z)
    # One cause shows in its neighbours' tests too, so only the strongest in each stretch is taken at a time.
    strongest = np.maximum(new_step_z, new_wild_z)
    peak = adding & (strongest >= np.lib.stride_tricks.sliding_window_view(np.pad(strongest, 4), 9).max(axis=1))
    weakest = found & (step_z < _KEPT)
    weakest[1:] &= ~weakest[:-1]  # of two that share one step, one must stay
    found = (found & ~weakest) | (peak & (new_step_z > np.maximum(_FOUND, new_wild_z)))
    wild = (wild_z > _WILD) & ((inflation > 1) | (peak & (new_wild_z >= new_step_z)))
    return found, np.where(wild, 1 + 4 * miss**2 / noise, 1)
