"""What the sun's angle and the clouds do to the ratio, learnt from the half-hours of a station's own days.

Part of it is real: dirt takes more of slanting light. The rest is the instrument's: the cells are never quite in one
plane, and may differ in their response to diffuse light.
"""

import numpy as np
from msgspec import Struct

from ...data.tables import Floats
from ..daily.bins import DAYLIGHT, WINDOW
from ..daily.plane import Sunlight
from ..parameters import Parameters
from ..statistics import Z95, nearby_spread, nearby_sums, regress, scaled_mad, student_weights, weighted_means

_BINS_PER_OBSERVATION = 4  # neighbouring half-hours share their errors
# The places of the regression's coefficients.
_DIRT, _PLANE, _NORTH, _CLOUD, _ZERO = slice(0, 4), slice(4, 6), 5, 6, 7


class SkyEffects(Struct, frozen=True):
    """By day and half-hour of the whole day."""

    slant: Floats  # the factor on the optical depth, which is 1 for light that falls square on
    instrument: Floats  # in the log ratio
    twist: float  # radians towards the north, which is part of that
    per_twist: Floats  # what one radian of it adds
    askew: float  # radians in any direction, beyond what careful fitting leaves and what this fit may be out by


def sky_effects(
    ratio: Floats, weights: Floats, level: Floats, depth: Floats, trust: Floats, light: Sunlight, parameters: Parameters
) -> SkyEffects:
    """`ratio` is by half-hour. `level` is its rough mean under the `weights`, and `depth` the dirt that this shows.

    `trust` is how much each day counts.
    """
    beam, off_axis, cloud = light.beam_share, 1 - light.clear.cos_incidence, 1 - light.sunshine
    of_dirt = np.stack([beam * off_axis, beam * off_axis**3, 1 - beam, cloud * (1 - cloud)])
    per_zero = 1 / np.maximum(light.irradiance, parameters.most_zero)
    per_turn = beam * np.stack([light.clear.turned_east, light.clear.turned_north])
    expected = parameters.slant * np.array([1, 0, parameters.diffuse_slant, 0])
    prior_sd = np.array(
        [*[parameters.slant_sd] * 4, *[parameters.twist_sd] * 2, parameters.response_sd, parameters.zero_sd]
    )

    # Two comparisons leave the day's dirt out: each half-hour against its noon, and each noon against the last.
    features = np.concatenate([-of_dirt, per_turn, [cloud, per_zero]])[:, :, DAYLIGHT]
    at_noon = np.nan_to_num(weighted_means(features, weights))
    bright = np.isfinite(ratio + level[:, None]) & (
        light.irradiance[:, DAYLIGHT] > parameters.bright_share * light.irradiance.max(1)[:, None]
    )
    # Shadows may fill too many half-hours for the regression to shrug off, so what no sky can do is left out.
    from_noon = features - at_noon[:, :, None]
    by_dirt = np.abs(depth[:, None] * from_noon[_DIRT]).sum(axis=0) * Z95 * parameters.slant_sd
    by_twist = np.hypot(*from_noon[_PLANE]) * parameters.most_twist
    bright &= np.abs(ratio - level[:, None]) < parameters.shadow_depth + by_dirt + by_twist
    rows, seen = np.nonzero(bright)[0], np.flatnonzero(np.isfinite(level))
    within, between = from_noon[:, bright].T, np.diff(at_noon[:, seen]).T
    within[:, _DIRT] *= depth[rows, None]
    between[:, _DIRT] *= np.minimum(depth[seen[1:]], depth[seen[:-1]])[:, None]
    values = [(ratio - level[:, None])[bright], np.diff(level[seen])]
    values = [own - part[:, _DIRT] @ expected for own, part in zip(values, (within, between), strict=True)]
    scales = [max(scaled_mad(own), parameters.least_noise) for own in values]
    shares = np.concatenate([trust[rows] / _BINS_PER_OBSERVATION, trust[seen[1:]]])
    factor = scales[0] / scales[1]
    given = np.vstack([within, factor * between]), np.append(values[0], factor * values[1])
    found, errors = regress(*given, prior_sd, shares)

    slant = np.clip(1 + np.tensordot(expected + found[_DIRT], of_dirt, 1), 0.8, 3)
    instrument = np.tensordot(found[_PLANE], per_turn, 1)
    response = np.full(len(level), found[_CLOUD])
    misses = values[1] - between @ found
    response[seen] += trust[seen] * _seasonal_response(between[:, _CLOUD], misses, parameters)[: len(seen)]
    # Over weeks the response cannot be told from dirt, so it is taken about the usual sky of those weeks.
    say = np.isfinite(level) * (1 + light.irradiance[:, DAYLIGHT][:, WINDOW].sum(axis=1))
    usual = nearby_sums(at_noon[_CLOUD] * say, parameters.response_days) / (
        nearby_sums(say, parameters.response_days) + 1e-9
    )
    instrument += found[_ZERO] * per_zero + response[:, None] * (cloud - usual[:, None])
    beyond = float((found[_PLANE] ** 2 - (Z95 * errors[_PLANE]) ** 2).sum()) - parameters.aligned**2
    return SkyEffects(slant, instrument, float(found[_NORTH]), per_turn[1], float(np.sqrt(max(beyond, 0))))


def _seasonal_response(changes: Floats, misses: Floats, parameters: Parameters) -> Floats:
    """By day, how the response to cloud departs from its mean. Each stretch counts as far as it stands out."""
    if not len(changes):
        return np.zeros(1)
    slopes, sd = np.zeros(len(changes)), nearby_spread(misses, parameters.response_days, parameters.least_noise)
    for _ in range(3):
        weights = student_weights(misses - slopes * changes, sd)
        score = nearby_sums(weights * changes * misses, parameters.response_days)
        information = nearby_sums(weights * changes**2, parameters.response_days) + parameters.change_sd**-2
        slopes = score / information * np.clip(1 - 4 * information / (score**2 + 1e-12), 0, 1)
    return np.append(slopes[:1], slopes)
