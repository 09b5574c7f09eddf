"""From a day's half-hours to one ratio, without those that a shadow or dew has spoilt."""

import numpy as np

from pvsoil_station.core.quality import DARK_W_M2

from ...data.tables import Floats
from ..daily.bins import DAYLIGHT
from ..daily.plane import Sunlight
from ..parameters import Parameters
from ..statistics import weighted_means, weighted_medians


def half_hour_votes(ratio: Floats, mean: Floats, weights: Floats, light: Sunlight, parameters: Parameters) -> Floats:
    """The say of each half-hour in what the day's ratio is near. None may outvote the rest by its light alone.

    One that a shadow's edge crosses has little say: its `mean` differs from its median `ratio`.
    """
    usual = np.nan_to_num(weighted_medians(weights, np.sign(weights)))
    uneven = np.nan_to_num(mean - ratio) / parameters.outlier_scale
    unshaded = _unshaded(np.where(weights > 0, ratio, np.nan), light, parameters)
    return np.asarray(np.minimum(weights, usual[:, None]) / (1 + uneven**2) * unshaded**parameters.shadow_votes)


def _unshaded(ratio: Floats, light: Sunlight, parameters: Parameters) -> Floats:
    """The share of its light that the shaded cell keeps, against the best of the day's equally sunny half-hours.

    A shadow may cover most of the noon window, but it only ever takes light away, and cloud takes it from both cells.
    """
    reference = light.irradiance[:, DAYLIGHT] / np.maximum(light.clear.irradiance[:, DAYLIGHT], DARK_W_M2)
    cells = np.where(np.isnan(ratio), 0, [reference, reference * np.exp(ratio)])
    tops = cells.max(axis=2, keepdims=True)
    tops = np.maximum(tops, parameters.shaded_all_day * tops.max(axis=0))
    sunny = (cells > parameters.same_sun * tops).any(axis=0)
    both = cells.prod(axis=0) * sunny
    return np.where(sunny, both / np.maximum(both.max(axis=1, keepdims=True), 1e-9), 1)


def robust_means(
    ratio: Floats, weights: Floats, votes: Floats, parameters: Parameters
) -> tuple[Floats, Floats, Floats]:
    """Each day's mean, the variance of that mean, and the weights that were left."""
    middle = weighted_medians(ratio, votes)
    deviations = np.where(weights > 0, ratio - middle[:, None], np.nan)
    say = votes / np.maximum(votes.max(axis=1, keepdims=True), 1e-9) * (deviations != 0)
    usual = weighted_medians(np.abs(deviations).reshape(1, -1), say.reshape(1, -1))
    scatter = float(np.fmax(1.48 * usual[0], parameters.least_noise))
    discord = 1.48 * weighted_medians(np.abs(deviations), votes)
    own_scatter = np.clip(discord, scatter, 3 * scatter)
    weights = np.where(np.abs(deviations) <= parameters.bin_outlier * own_scatter[:, None], weights, 0)
    means = weighted_means(ratio, weights)
    squares = weighted_means((ratio - means[:, None]) ** 2, weights)
    squares += np.maximum(discord**2 - own_scatter**2, 0)  # the few that are left may agree by chance
    return means, (squares + scatter**2) / np.maximum((weights > 0).sum(axis=1), 1), weights
