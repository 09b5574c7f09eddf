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
    changes,
    median,
    quantile,
    regress,
    running_median,
    scaled_mad,
    steps,
    weighted_means,
    weighted_medians,
)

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
    days = _daily_sags(ratio, light, parameters)
    read = np.flatnonzero(np.isfinite(days.sag))
    if len(read) < parameters.sag_days:
        return None
    sunny = _Days(*(each[read] for each in days))
    per_depth, error = _slope(sunny, parameters)
    if per_depth < parameters.plain_sds * error:
        return None

    # What the sag leaves of the ratio is the gain, which should stand still.
    gain = sunny.noon + sunny.sag / per_depth
    gap, variance = np.full(len(elapsed), np.nan), np.ones(len(elapsed))
    variance[read] = _noise_variances(gain, sunny.spread, parameters)
    usual = running_median(gain, parameters.lone_sag_days, "reflect")
    lone = np.abs(gain - usual) > parameters.plain_sds * np.sqrt(variance[read])
    gap[read] = np.where(lone, np.nan, sunny.sag / per_depth)

    drift = _drift(sunny, per_depth, median(variance[read]), parameters) * len(read) / elapsed.sum()
    level = carried(running_median(np.where(np.isfinite(gap), days.noon, np.nan)), 0.0)
    wander = drift * elapsed + (np.hypot(parameters.sag_doubt, error / per_depth) * steps(level)) ** 2
    jump_chance, stepping = _jumps(gain[~lone], read[~lone], variance, wander, parameters)
    return Sag(gap, variance, wander, jump_chance, days.per_sun / per_depth, stepping)


def _slope(sunny: _Days, parameters: Parameters) -> tuple[float, float]:
    """The sag that one unit of depth gives, and its standard error."""
    lag, spread = parameters.sag_lag, sunny.spread
    scale = 1 / np.sqrt(spread[lag:] ** 2 + spread[:-lag] ** 2 + median(spread) ** 2)
    falls, grown = (scale * changes(each, lag) for each in (-running_median(sunny.noon), running_median(sunny.sag)))
    # The step of a changed cell may be the largest of all, so the regression starts from a median of the slopes.
    moved = np.where(np.abs(falls) > 0, falls, np.nan)
    rough = np.nan_to_num(weighted_medians((grown / moved)[None], np.abs(moved)[None])[0])
    (closer,), (error,) = regress(falls[:, None], grown - rough * falls, np.array([parameters.slant_sd]), 2 / lag)
    return float(rough + closer), float(error)


def _noise_variances(gain: Floats, spread: Floats, parameters: Parameters) -> Floats:
    factor = scaled_mad(np.diff(gain) / np.hypot(spread[1:], spread[:-1]))
    return parameters.sag_noise * (spread * max(factor, parameters.least_noise)) ** 2


def _drift(sunny: _Days, per_depth: float, noise_variance: float, parameters: Parameters) -> float:
    """The variance that the offset gains from one sunny day to the next."""
    steady, lag = running_median(sunny.noon) + running_median(sunny.sag) / per_depth, parameters.sag_lag
    near, far = (scaled_mad(changes(steady, each)) ** 2 for each in (2, 2 + lag))  # neighbours share their medians
    return max((far - near) / lag, parameters.sag_drift * noise_variance)


def _jumps(gain: Floats, read: Times, variance: Floats, wander: Floats, parameters: Parameters) -> tuple[float, Mask]:
    """`Sag.jump_chance` and `Sag.stepping`, from the `gain` on the rows `read`."""
    walked, noise, across = np.cumsum(wander)[read], variance[read], parameters.sag_step_days

    def sds_moved(lag: int) -> Floats:
        return np.asarray(np.abs(changes(gain, lag)) / np.sqrt(changes(walked, lag) + noise[lag:] + noise[:-lag]))

    # One jump may be the change of cell that is looked for. More show that the sag jumps here, as with spells of dew.
    jumps = max(int((sds_moved(1) > parameters.sag_jump_sds).sum()) - 1, 0)
    stepping = np.zeros(len(wander), bool)
    for place in np.flatnonzero(sds_moved(across) > parameters.sag_step).tolist():
        stepping[read[place] : read[place + across] + 1] = True
    return parameters.sag_jump + jumps / len(read), stepping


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
    sag = np.where(lopsided < parameters.plain_sds * sd, (morning + afternoon) / 2, np.nan)
    return _Days(noon, sag, spread, per_sun)
