"""One robust, calibrated log ratio for each day, with shadows, dew and the effect of the sky taken out."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats, Mask
from ..daily.days import HOURS, WINDOW, Days, Pair
from ..daily.summaries import BIN_S
from ..statistics import spread, weighted_means, weighted_medians
from .sky import sky_effects

_LEAST_SCATTER = 1e-4
_ENOUGH_BINS = 4
_UNEVEN = 0.02  # between a bin's mean and its median
_OUTLYING = 4.0  # standard deviations


@dataclass(frozen=True)
class Levels:
    y: Floats  # NaN on a day with nothing usable
    noise_share: Floats  # each day's variance over a usual day's
    sky_loss: Floats  # the part of the day's real loss that comes of its sky, and that `y` leaves out
    response: Floats  # of the instrument to the day's sky, which `y` leaves out too
    bins: Floats  # on the scale of `y`
    outside_window: Mask


def find_levels(days: Days, pair: Pair) -> Levels:
    bins = pair.median - np.log(pair.k)[:, None]
    weights, outside = _weights(days, pair)
    # What repeats on sunny days at the same hour is geometry or a fixed shadow, not dirt.
    votes = _votes(pair, weights)
    deviations = bins - weighted_medians(bins, votes)[:, None]
    usual = np.nan_to_num(weighted_medians(deviations.T, (pair.beam.T > 0.6) * 1.0))
    usual -= np.nan_to_num(weighted_means(np.where(np.abs(usual) < 0.01, usual, np.nan), weights.sum(axis=0)))
    bins = bins - usual * pair.beam * (((pair.beam > 0.6) & np.isfinite(deviations)).sum(axis=0) >= 5)
    deviations = np.where(weights > 0, bins - weighted_medians(bins, votes)[:, None], np.nan)
    scatter = max(spread(deviations[deviations != 0]), _LEAST_SCATTER)
    own_scatter = np.clip(1.48 * weighted_medians(np.abs(deviations), votes), scatter, 3 * scatter)
    weights = np.where(np.abs(deviations) <= _OUTLYING * own_scatter[:, None], weights, 0)
    y = weighted_means(bins, weights)
    variance = (weighted_means((bins - y[:, None]) ** 2, weights) + scatter**2) / np.maximum(
        (weights > 0).sum(axis=1), 1
    )
    share = np.clip(0.6 + 0.4 * variance / (spread(variance, 1.0) / 1.4826), 0.6, 50) * np.where(outside, 4, 1)
    instrument, real = sky_effects(pair, y, weights)
    return Levels(
        y - instrument - real,
        np.nan_to_num(share, nan=1),
        -real,
        instrument,
        bins - (instrument + real)[:, None],
        outside,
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


def _votes(pair: Pair, weights: Floats) -> Floats:
    """For a day's middle value. No bin may outvote the rest, and one that a shadow's edge crosses has little say."""
    usual = np.nan_to_num(weighted_medians(weights, np.sign(weights)))
    unevenness = np.nan_to_num(pair.mean - pair.median) / _UNEVEN
    return np.asarray(np.minimum(weights, usual[:, None]) / (1 + unevenness**2))
