"""What the pyranometer says of the reference's dirt. It soils and drifts too, so how much it can tell is learnt."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats
from ..daily.days import WINDOW, Days, Pair
from ..statistics import regress, spread, weighted_means

_EVIDENCE = 3.0  # standard deviations
_LEAST_DAYS = 20


@dataclass(frozen=True)
class Witness:
    """values = offset + per_reference × the reference's dirt + per_soiled × the soiled cell's dirt + noise."""

    values: Floats
    noise: Floats  # variance; infinite on a day without a value
    per_reference: float
    per_soiled: float


def find_witness(days: Days, pair: Pair, reference: Floats, soiled: Floats) -> Witness | None:
    """From a first estimate of both cells' dirt. None if the pyranometer shows nothing of it."""
    ratio = pair.pyranometer_ratio[:, WINDOW]
    seen = np.isfinite(ratio).any(axis=1)
    if seen.sum() < _LEAST_DAYS:
        return None
    # A cell reflects slanting and diffuse light that a dome lets in, so the ratio follows the sky and the sun's angle.
    clearness, beam, slant = pair.clearness[:, WINDOW], pair.beam[:, WINDOW], 1 - pair.cos_incidence[:, WINDOW]
    sky = [beam, beam**2, beam**3, np.minimum(clearness, 1), beam * slant, beam * slant**2]
    years = (days.number - days.number[seen][0]) / 365
    daily = [np.broadcast_to(values[:, None], ratio.shape) for values in (np.ones(len(days)), years, reference, soiled)]
    features = np.stack(sky + daily, axis=-1)
    coefficients, _ = regress(features.reshape(ratio.size, -1), ratio.ravel(), np.ones(features.shape[-1]))
    values = weighted_means(ratio - features[..., :-2] @ coefficients[:-2], pair.sky[:, WINDOW])
    # Changes over a few days, so that slow drift is not mistaken for dirt.
    dirt, usable = np.stack([reference, soiled], axis=1)[seen], values[seen]
    slopes, errors = regress(dirt[3:] - dirt[:-3], usable[3:] - usable[:-3], np.array([1.0, 0.3]))
    if slopes[0] > -_EVIDENCE * errors[0]:
        return None
    residuals = usable - dirt @ slopes
    sd = max(spread(residuals[3:] - residuals[:-3]) / np.sqrt(2), 5e-4)
    nearby = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(residuals, 3, mode="reflect"), 7), axis=1)
    noise = np.full(len(days), np.inf)
    noise[seen] = sd**2 * np.maximum(1, ((residuals - nearby) / (2 * sd)) ** 4)
    return Witness(np.nan_to_num(values), noise, float(max(slopes[0], -1.2)), float(slopes[1]))
