"""How much a given rain cleans at a site."""

from itertools import product

import numpy as np

from ...data.tables import Floats
from ..parameters import Parameters
from .site import RainCurve, share_removed

_MOST, _SCALES_MM, _POWERS = (0.0, 0.3, 0.6, 0.8, 0.9, 1.0), np.geomspace(0.5, 50, 15), (1, 2, 4)


def usual_rain(parameters: Parameters) -> RainCurve:
    return RainCurve(parameters.rain_most, parameters.rain_scale_mm, 1, 0)


def _about(removed: Floats, doubt: float, parameters: Parameters) -> Floats:
    """The chance of no cleaning and of each level, along a new last axis, where a curve gives `removed`."""
    levels = np.array([0, *parameters.removals])
    widths = np.diff([-0.1, *(levels[1:] + levels[:-1]) / 2, 1.1])
    scatter = np.clip(removed, parameters.rain_scatter / 4, parameters.rain_scatter)  # rain that never cleans is sure
    near = widths * np.exp(-(((levels - removed[..., None]) / scatter[..., None]) ** 2) / 2)
    anything = np.append(0.5, np.full(len(levels) - 1, 0.5 / (len(levels) - 1)))
    return np.asarray((1 - doubt) * near / near.sum(axis=-1, keepdims=True) + doubt * anything)


def rain_chances(mm: Floats, curve: RainCurve, doubt: float, parameters: Parameters) -> Floats:
    """By day, of each level of cleaning."""
    return _about(curve.removed(np.nan_to_num(mm)), doubt, parameters)[:, 1:]


def fit_rain(mm: Floats, found: Floats, assumed: Floats, parameters: Parameters) -> tuple[RainCurve, Floats]:
    """The likeliest curve and its chances, from the chances of each level as `found` and as `assumed` before."""
    if not len(mm):
        return usual_rain(parameters), assumed
    found, assumed = (np.column_stack([np.maximum(1 - each.sum(axis=1), 1e-9), each]) for each in (found, assumed))
    likelihoods = found / assumed + 1e-3
    grid = np.array(list(product(_MOST, _SCALES_MM, _POWERS)))
    most, scale, power = grid.T[:, :, None]
    steps = np.linspace(0, 1, 41)
    removed = np.rint(share_removed(mm, most, scale, power) * (len(steps) - 1)).astype(np.intp)
    shortfall = (1 - most) / parameters.rain_most_sd
    prior = -(np.log(scale / parameters.rain_scale_mm) ** 2 + shortfall**2 + np.log(power))[:, 0] / 2
    tables = [np.log(_about(steps, doubt, parameters) @ likelihoods.T) for doubt in parameters.rain_doubts]
    scores = np.array([table[removed, np.arange(len(mm))].sum(axis=1) + prior for table in tables])
    doubt, best = np.unravel_index(scores.argmax(), scores.shape)
    telling = int((likelihoods.max(axis=1) > 20 * likelihoods.min(axis=1)).sum())
    curve = RainCurve(float(grid[best, 0]), float(grid[best, 1]), float(grid[best, 2]), telling)
    return curve, rain_chances(mm, curve, parameters.rain_doubts[doubt], parameters)
