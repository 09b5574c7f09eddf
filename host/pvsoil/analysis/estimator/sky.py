"""What sun and cloud do to the ratio, learnt from its changes from one day to the next."""

import numpy as np

from ...data.tables import Floats
from ..daily.days import WINDOW, Pair
from ..statistics import regress, spread, student_weights, weighted_means

_LEAST_CHANGES = 8  # with fewer, one cleaning could pass for the sky
_SEASON_DAYS, _SEASON_LIMIT = 31, 0.003
_TILT_ERROR_SD = 0.01  # radians between the two cells
_RESPONSE_SD = 0.02  # between sun and cloud, for cells of different make
_SLANT_SD = 0.2  # the share by which dirt's loss differs between sun and cloud


def sky_effects(pair: Pair, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """By day, the instrument's response to the sky, and the sky's part in the dirt's real loss, both within `y`."""
    seen, instrument, real = np.isfinite(y), np.zeros(len(y)), np.zeros(len(y))
    beam, tilt = weighted_means(pair.beam, weights)[seen], weighted_means(pair.beam * pair.steepness, weights)[seen]
    if (np.abs(np.diff(beam)) > 0.1).sum() < _LEAST_CHANGES:
        return instrument, real
    beam, tilt, light = beam - beam.mean(), tilt - tilt.mean(), seen * (1 + pair.sky[:, WINDOW].sum(axis=1))
    for _ in range(2):  # the second time, the dirt is judged without the instrument's response in it
        level = np.pad((y - instrument)[seen], 1, "edge")
        dirt = np.minimum(np.median([level[:-2], level[1:-1], level[2:]], axis=0), 0)
        changes = np.stack([np.diff(tilt), np.diff(beam), np.diff(beam) * dirt[1:]], axis=1)
        factors, _ = regress(changes, np.diff(y[seen]), np.array([_TILT_ERROR_SD, _RESPONSE_SD, _SLANT_SD]))
        factors[2] = np.clip(factors[2], -2 * _SLANT_SD, 2 * _SLANT_SD)  # more would not be dirt's doing
        seasonal = _seasonal_part(np.diff(beam), np.diff(y[seen]) - changes @ factors)
        instrument = np.zeros(len(y))
        instrument[seen], real[seen] = factors[0] * tilt + (factors[1] + seasonal) * beam, factors[2] * beam * dirt
        # Over seasons the response cannot be told from dirt, so only as much is taken out as a sound rig can have.
        slow = _nearby_sums(instrument * light) / np.maximum(_nearby_sums(light), 1e-9)
        instrument -= slow - np.clip(slow, -_SEASON_LIMIT, _SEASON_LIMIT)
    return instrument, real


def _seasonal_part(changes: Floats, misses: Floats) -> Floats:
    """By day, how the response to the sky departs from its mean, as when trees in leaf hide sky from one cell.

    Each stretch's own slope counts as far as it stands out from the noise.
    """
    slopes, sd = np.zeros(len(changes)), max(spread(misses), 1e-4)
    for _ in range(3):
        weights = student_weights(misses - slopes * changes, sd)
        score, information = _nearby_sums(weights * changes * misses), _nearby_sums(weights * changes**2) + 1
        slopes = score / information * np.clip(1 - 4 * information / (score**2 + 1e-12), 0, 1)
    return np.append(slopes[:1], slopes)


def _nearby_sums(values: Floats) -> Floats:
    return np.convolve(values, np.hanning(_SEASON_DAYS))[_SEASON_DAYS // 2 :][: len(values)]
