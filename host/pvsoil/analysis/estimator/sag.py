"""Dirt takes more of slanting light, so the ratio sags towards morning and evening.

A weaker cell loses the same all day. So the sag is a second, rough measure of the dirt, with no gain in it.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ...data.tables import Floats, Mask, Times
from ..daily.bins import DAYLIGHT, HOURS, WINDOW
from ..daily.plane import Sunlight
from ..parameters import Parameters
from ..statistics import (
    carried,
    median,
    quantile,
    regress,
    running_median,
    scaled_mad,
    steps,
    weighted_means,
    weighted_medians,
)

_ACROSS = 3  # readings, over which a step is looked for
_SD_PER_30TH_PERCENTILE = 2.6  # of the size of a normal variable; dew may spoil too many days for the median


class Sag(Struct, frozen=True):
    """By day."""

    gap: Floats  # how much more dirt it shows on the soiled cell than on the reference, plus an offset; NaN without sun
    variance: Floats
    wander: Floats  # the variance that the offset gains
    jump_chance: float  # of that offset
    per_sun: Floats  # what `gap` gains if the log ratio gains 1 for each 1000 W/m², as by a wrong temperature
    stepping: Mask  # about that day it parts from the ratio, as if the gain had stepped


class _Days(NamedTuple):
    noon: Floats  # the log ratio then
    sag: Floats  # what it loses for each further path through the dirt
    spread: Floats  # the error of that, but for a factor
    per_sun: Floats  # the sag of the irradiance itself, in kW/m²


def learn_sag(ratio: Floats, light: Sunlight, elapsed: Floats, parameters: Parameters) -> Sag | None:
    """`ratio` is the logarithm, by half-hour. None unless the sag plainly grows as the ratio at noon falls."""
    if light.plane.tilt is None:  # light slants on a tracker mostly while it backtracks, by a rule that is only guessed
        return None
    noons, sags, spreads, per_sun = _daily_sags(ratio, light, parameters)
    read, lag = np.flatnonzero(np.isfinite(sags)), parameters.sag_lag
    if len(read) < parameters.sag_days:
        return None
    noon, sag, spread = noons[read], sags[read], spreads[read]
    steady_noon, steady_sag = running_median(noon), running_median(sag)
    scale = 1 / np.sqrt(spread[lag:] ** 2 + spread[:-lag] ** 2 + median(spread) ** 2)
    falls, grown = (scale * (each[lag:] - each[:-lag]) for each in (-steady_noon, steady_sag))
    # The step of a changed cell may be the largest of all, so the regression starts from a median of the slopes.
    moved = np.where(np.abs(falls) > 0, falls, np.nan)
    rough = np.nan_to_num(weighted_medians((grown / moved)[None], np.abs(moved)[None])[0])
    (closer,), (error,) = regress(falls[:, None], grown - rough * falls, np.array([parameters.slant_sd]), 2 / lag)
    if (per_depth := rough + closer) < 3 * error:
        return None

    gain, steady_gain = noon + sag / per_depth, steady_noon + steady_sag / per_depth
    sd = spread * max(scaled_mad(np.diff(gain) / np.hypot(spread[1:], spread[:-1])), parameters.least_noise)
    gap, variance = np.full(len(elapsed), np.nan), np.ones(len(elapsed))
    variance[read] = parameters.sag_noise * sd**2
    lone = np.abs(gain - running_median(gain, 5, "reflect")) > 3 * np.sqrt(variance[read])
    gap[read] = np.where(lone, np.nan, sag / per_depth)
    near, far = (scaled_mad(steady_gain[each:] - steady_gain[:-each]) ** 2 for each in (2, 2 + lag))
    drift = max((far - near) / lag, parameters.sag_drift * median(variance[read])) * len(read) / elapsed.sum()
    level = carried(running_median(np.where(np.isfinite(gap), noons, np.nan)), 0.0)
    doubt = np.hypot(parameters.sag_doubt, error / per_depth) * steps(level)
    wander = drift * elapsed + doubt**2
    read, gain = read[~lone], gain[~lone]
    # One jump may be the change of cell that is looked for. More show that the sag jumps here, as with spells of dew.
    jumps = max(int((_moves(gain, read, variance, wander, 1) > parameters.bin_outlier).sum()) - 1, 0)
    stepping = np.zeros(len(elapsed), bool)
    for place in np.flatnonzero(_moves(gain, read, variance, wander, _ACROSS) > parameters.sag_step).tolist():
        stepping[read[place] : read[place + _ACROSS] + 1] = True
    return Sag(gap, variance, wander, parameters.sag_jump + jumps / len(read), per_sun / per_depth, stepping)


def _moves(gain: Floats, read: Times, variance: Floats, wander: Floats, lag: int) -> Floats:
    """In standard deviations, from each of the rows `read` to that many later."""
    walked = np.cumsum(wander)[read]
    expected = walked[lag:] - walked[:-lag] + variance[read[lag:]] + variance[read[:-lag]]
    return np.asarray(np.abs(gain[lag:] - gain[:-lag]) / np.sqrt(expected))


def _daily_sags(ratio: Floats, light: Sunlight, parameters: Parameters) -> _Days:
    cos = light.clear.cos_incidence[:, DAYLIGHT]
    sunny = np.isfinite(ratio) & (light.sunshine[:, DAYLIGHT] > parameters.sag_sunshine) & (cos > parameters.sag_cosine)
    paths = light.beam_share[:, DAYLIGHT] * (1 / np.maximum(cos, parameters.sag_cosine) - 1)
    suns = light.irradiance[:, DAYLIGHT] / 1000
    noon, noon_paths, noon_suns = (weighted_medians(each, 1.0 * sunny * WINDOW) for each in (ratio, paths, suns))
    further = paths - noon_paths[:, None]
    further[~(sunny & (further > parameters.least_path))] = np.nan
    weights = [np.nan_to_num(further**2) * half for half in (HOURS < 0, HOURS > 0)]
    morning, afternoon = (weighted_medians((noon[:, None] - ratio) / further, each) for each in weights)
    spread = np.sqrt(sum(1 / np.maximum(each.sum(axis=1), 1e-9) for each in weights))
    # A twist or a clock parts the two halves for weeks, which their mean cancels. Dew spoils one of them on some days.
    usual = running_median(morning - afternoon, parameters.lopsided_days, "reflect")
    lopsided = np.abs(morning - afternoon - usual) / spread
    sd = max(_SD_PER_30TH_PERCENTILE * quantile(lopsided[lopsided > 0], 0.3, 0.0), parameters.least_noise)
    per_sun = weighted_means((noon_suns[:, None] - suns) / further, weights[0] + weights[1])
    return _Days(noon, np.where(lopsided < 3 * sd, (morning + afternoon) / 2, np.nan), spread, per_sun)
