"""One robust, calibrated log ratio for each day, with shadows, dew and the effect of the sky taken out."""

from dataclasses import dataclass

import numpy as np

from ..tables import Floats, Mask
from .days import HOURS, WINDOW, Days, Pair
from .robust import regress, spread, weighted_means, weighted_medians
from .summary import BIN_S

_LEAST_SCATTER = 1e-4
_ENOUGH_BINS = 4
_SKY_CHANGES = 8  # with fewer, one cleaning could pass for the sky
_SKY_SEASON_DAYS, _SKY_SEASON_LIMIT = 31, 0.003
_OUTLYING = 4.0  # standard deviations
_TILT_ERROR_SD = 0.01  # radians between the two cells
_SKY_SD = 0.02  # between sun and cloud, for cells of different make
_SLANT_SD = 0.2  # the share by which dirt's loss differs between sun and cloud


@dataclass(frozen=True)
class Levels:
    y: Floats  # NaN on a day with nothing usable
    noise_share: Floats  # each day's variance over a usual day's
    sky_loss: Floats  # the part of the day's real loss that comes of its sky, and that `y` leaves out
    bins: Floats  # on the scale of `y`
    outside_window: Mask


def find_levels(days: Days, pair: Pair) -> Levels:
    bins = pair.median - np.log(pair.k)[:, None]
    weights, outside = _weights(days, pair)
    # What repeats on sunny days at the same hour is geometry or a fixed shadow, not dirt.
    deviations = bins - weighted_medians(bins, weights)[:, None]
    usual = np.nan_to_num(weighted_medians(deviations.T, (pair.beam.T > 0.6) * 1.0))
    usual -= np.nan_to_num(weighted_means(np.where(np.abs(usual) < 0.01, usual, np.nan), weights.sum(axis=0)))
    bins = bins - usual * pair.beam * (((pair.beam > 0.6) & np.isfinite(deviations)).sum(axis=0) >= 5)
    deviations = np.where(weights > 0, bins - weighted_medians(bins, weights)[:, None], np.nan)
    scatter = max(spread(deviations[deviations != 0]), _LEAST_SCATTER)
    own_scatter = np.clip(1.48 * weighted_medians(np.abs(deviations), weights), scatter, 3 * scatter)
    weights = np.where(np.abs(deviations) <= _OUTLYING * own_scatter[:, None], weights, 0)
    y = weighted_means(bins, weights)
    variance = (weighted_means((bins - y[:, None]) ** 2, weights) + scatter**2) / np.maximum(
        (weights > 0).sum(axis=1), 1
    )
    share = np.clip(0.6 + 0.4 * variance / (spread(variance, 1.0) / 1.4826), 0.6, 50) * np.where(outside, 4, 1)
    instrument, real = _sky_effects(pair, y, weights)
    return Levels(
        y - instrument - real, np.nan_to_num(share, nan=1), -real, bins - (instrument + real)[:, None], outside
    )


def _weights(days: Days, pair: Pair) -> tuple[Floats, Mask]:
    """Light, in the noon window if it has enough, and only on noon's side of a logged wash."""
    weights = np.where(np.isfinite(pair.median), np.maximum(pair.sky, 1), 0)
    for time in days.times_of("wash_ref", "wash_both", "calibrate"):
        row = np.abs(days.noon - time).argmin()
        hour, margin = (time - days.noon[row]) / 3600, BIN_S / 7200
        weights[row, hour + margin > HOURS if hour <= 0 else hour - margin < HOURS] = 0
    inside = (weights[:, WINDOW] > 0).sum(axis=1)
    nearest = weights * np.exp(-np.abs(HOURS) / 2)  # a few bins alone could all be in one shadow
    return np.where(inside[:, None] < _ENOUGH_BINS, nearest, weights * WINDOW), inside == 0


def _sky_effects(pair: Pair, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """What sun and cloud do to the instrument, and to the dirt's real loss, from one day's change to the next."""
    seen = np.isfinite(y)
    beam, tilt = weighted_means(pair.beam, weights)[seen], weighted_means(pair.beam * pair.steepness, weights)[seen]
    effects = np.zeros((2, len(y)))
    if (np.abs(np.diff(beam)) > 0.1).sum() >= _SKY_CHANGES:
        level = np.median([y[seen], np.append(y[seen][:1], y[seen][:-1]), np.append(y[seen][1:], y[seen][-1:])], axis=0)
        features = np.stack(
            [tilt - tilt.mean(), beam - beam.mean(), (beam - beam.mean()) * np.minimum(level, 0)], axis=1
        )
        changes = np.diff(features, axis=0)
        changes[:, 2] = changes[:, 1] * np.minimum(level[1:], 0)  # a step in the level is not the sky's doing
        coefficients, _ = regress(changes, np.diff(y[seen]), np.array([_TILT_ERROR_SD, _SKY_SD, _SLANT_SD]))
        effects[:, seen] = features[:, :2] @ coefficients[:2], features[:, 2] * coefficients[2]
        # Over seasons the same effect cannot be told from dirt, so only as much is taken out as a sound rig can have.
        kernel = np.hanning(_SKY_SEASON_DAYS)
        slow, weight = (np.convolve(x, kernel)[len(kernel) // 2 :][: len(y)] for x in (effects[0], seen))
        slow /= np.maximum(weight, 1e-9)
        effects[0] -= slow - np.clip(slow, -_SKY_SEASON_LIMIT, _SKY_SEASON_LIMIT)
    return effects[0], effects[1]
