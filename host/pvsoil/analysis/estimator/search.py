"""Searches a daily series for steps and wild days, while it learns how noisy and how restless the series is."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.tables import Floats, Mask
from ..statistics import spread
from .trend import Trend, smooth_trend

_STEP_VARIANCE = 0.3**2
_FOUND, _KEPT, _WILD = 4.5, 4.0, 3.5  # standard deviations
_LIKELY = 1.4  # how much a test counts for where such a step is expected
_FRESH = 0.25  # of a rise
_LEAST_NOISE = 1.5e-4
_ROUNDS = 14
_LEAST_STAIRS, _LONGEST_TREAD = 3, 100  # rarer falls than that stand out from a slope anyway
_STAIRS_MARGIN = 5.0  # of log likelihood


@dataclass(frozen=True)
class Series:
    """The days that have a value. Each mark is of the time since the value before."""

    y: Floats
    noise_share: Floats
    elapsed: Floats
    certain: Mask  # a step of any size may be here
    rained: Mask
    slack: Floats  # the variance of a small step that is known to be here


@dataclass(frozen=True)
class Fit:
    trend: Trend
    size: Floats  # of a step on each day, from the data alone
    sd: Floats
    found: Mask
    wild: Mask
    noise: Floats  # variances, as are the next two, which are per day
    wander: float
    bend: float


def search(series: Series) -> Fit:
    """A slope with much noise can pass for a staircase with little, so both are tried, and the likelier is taken."""
    changes = np.diff(series.y)
    quiet = changes[~(series.certain | series.rained)[1:]]
    noise = max(spread(quiet if len(quiet) >= 5 else changes, 0.005) / np.sqrt(2), _LEAST_NOISE) ** 2
    slope = _fit(series, noise, np.zeros(len(series.y), bool))
    falls = _falls(series, noise)
    if (falls & ~slope.found).sum() < max(_LEAST_STAIRS, len(falls) / _LONGEST_TREAD):
        return slope
    stairs = _fit(series, noise, falls)
    return stairs if _evidence(stairs) > _evidence(slope) + _STAIRS_MARGIN else slope


def _falls(series: Series, noise: float) -> Mask:
    """Where the three days before and the three after suggest one."""
    changes = np.diff(series.y, prepend=series.y[0])
    changes -= min(0, np.median(changes))  # a steady slope is no fall
    middles = np.median(sliding_window_view(np.pad(np.cumsum(changes), (3, 2), "edge"), 3), axis=1)
    drop = (middles[:-3] - middles[3:] - changes) / 2
    lasting = middles[:-3] - middles[3:] > 2 * np.sqrt(noise)
    return np.asarray(_peaks(drop, 2) & lasting & (drop > 3 * np.sqrt(noise)) & ~series.certain)


def _peaks(values: Floats, reach: int) -> Mask:
    return np.asarray(values >= sliding_window_view(np.pad(values, reach), 2 * reach + 1).max(axis=1))


def _evidence(fit: Fit) -> float:
    """The log likelihood, less the price of saying which days are steps or wild, with steps sized as they are seen."""
    total, falls, rises = fit.trend.log_likelihood, fit.found & (fit.size < 0), fit.found & (fit.size > 0)
    for marks in (falls, rises, fit.wild):
        if count := int(marks.sum()):
            total += count * (np.log(count / len(marks)) - 1)
    for sizes in (fit.size[falls], fit.size[rises]):
        if len(sizes):
            total += len(sizes) * (np.log(4 * _STEP_VARIANCE / np.mean(sizes**2)) - 1) / 2
    return float(total)


def _fit(series: Series, noise: float, found: Mask) -> Fit:
    """Starting from some falls, it expects more of them."""
    wander, bend, inflation = noise / 100, noise / 1000, np.ones(len(found))
    favour = (_LIKELY if found.any() else 1.0, np.where(series.rained, _LIKELY, 1))  # for a fall, and for a rise
    for turn in range(_ROUNDS + 1):
        # Rain may or may not clean, so it loosens the level by about the noise; a real cleaning is then found.
        loose = wander * series.elapsed + series.rained * noise + series.slack
        q, r = np.where(series.certain | found, _STEP_VARIANCE, loose), noise * series.noise_share
        trend = smooth_trend(series.y, series.elapsed, r * inflation, q, bend * series.elapsed)
        if turn == _ROUNDS:
            break
        free, tame = ~(series.certain | found | series.rained), inflation == 1
        size, sd = _undiluted(trend.step_score, trend.step_information, np.where(found, q - loose, 0))
        step_z = np.where(series.certain, 0, np.abs(size) / sd) * np.where(size < 0, *favour)
        step_z[:2] = 0  # one day at either end cannot show that a level lasts
        step_z[-1] *= series.rained[-1]
        found, inflation = _revise(trend, found * size, step_z, r, inflation, found, turn < _ROUNDS - 2)
        if len(found) >= 10:
            noise = max(noise * _rescale(trend.value_score, trend.value_information, tame), _LEAST_NOISE**2)
            wander = max(wander * _rescale(trend.step_score, trend.step_information, free), noise / 1000)
            bend = max(bend * _rescale(trend.bend_score, trend.bend_information, free), noise / 1e5)
    size, sd = _undiluted(trend.step_score, trend.step_information, q)
    return Fit(trend, size, sd, found, inflation > 1, r * inflation, wander, bend)


def _rescale(score: Floats, information: Floats, rows: Mask) -> float:
    """MacKay's update of a variance, with each day's say limited so that a step not yet found does not inflate it."""
    said, expected = np.minimum(score**2, 9 * information)[rows].sum(), information[rows].sum()
    return float(np.clip(said / expected, 0.3, 2)) if expected > 0 else 1.0


def _undiluted(score: Floats, information: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """A disturbance's size and standard error from the data alone, whatever variance it was allowed."""
    information = np.maximum(information, 1e-12)
    return score / information, np.sqrt(np.maximum(1 / information - allowed, 1e-12))


def _revise(
    trend: Trend, size: Floats, step_z: Floats, noise: Floats, inflation: Floats, found: Mask, adding: bool
) -> tuple[Mask, Floats]:
    """The steps, and the factor on each wild day's noise, for the next round."""
    miss, miss_sd = _undiluted(trend.value_score, trend.value_information, noise * (inflation - 1))
    fresh = (miss > 0) & (miss < _FRESH * size)  # glass is at its cleanest just after a cleaning
    wild_z = np.abs(miss) / miss_sd * ~fresh
    new_step_z, new_wild_z = np.where(found, 0, step_z), np.where(inflation > 1, 0, wild_z)
    # One cause shows in its neighbours' tests too, so only the strongest in each stretch is taken at a time.
    peak = adding & _peaks(np.maximum(new_step_z, new_wild_z), 4)
    weakest = found & (step_z < _KEPT)
    weakest[1:] &= ~weakest[:-1]  # of two that share one step, one must stay
    found = (found & ~weakest) | (peak & (new_step_z > np.maximum(_FOUND, new_wild_z)))
    wild = (wild_z > _WILD) & ((inflation > 1) | (peak & (new_wild_z >= new_step_z)))
    return found, np.where(wild, 1 + 4 * miss**2 / noise, 1)
