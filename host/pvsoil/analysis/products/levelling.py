"""Dirt that levels off: glass under a depth D may keep only 1 - κ·D of the dust that clean glass would."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS
from ..statistics import Z95, regress, steps

LEAST_KEPT = 0.15  # of the dust: where a cell's gain is divided by that share, it is no less
# These were chosen by simulation.
_SITES = 0.3  # the prior share of the sites at which dirt levels off
_PRIOR_SD = 1.5  # of κ there, per depth
_STRETCH_DAYS = 14  # that count as one observation of κ
_CELLS_DIFFER = 0.06  # of the dust, without any levelling


@dataclass(frozen=True)
class Levelling:
    per_depth: float  # κ
    at_most: float  # the top of its 95% interval
    shed: Floats  # by day: the dust that clean glass would have kept, and the soiled cell did not
    shed_rate: Floats  # the same per day in those weeks, storms aside


def keeps(per_depth: Floats | float, depth: Floats, least: float = 0.0) -> Floats:
    """The share of the dust that stays on glass with that optical depth."""
    return np.clip(1 - per_depth * depth, least, 1)


def learn_levelling(estimate: Estimate) -> Levelling:
    """The same dust falls on both cells, so on days with no event the dirtier one shows κ by falling behind.

    ΔS / ΔR = (1 + a)·(1 - κ·S) / (1 - κ·R), where a is how the two cells differ when they are clean.
    """
    daily, given = estimate.daily, estimate.given
    soiled, reference = daily.depth, daily.reference_depth
    eventful = estimate.reference_cleared + daily.cleaned + daily.in_excursion + (given.gain_step > 0)
    calm = (eventful < 0.1) & (given.elapsed == 1) & (steps(reference - soiled) < PARAMETERS.dropping_depth / 4)
    on_soiled, on_reference = steps(soiled) * calm, steps(reference) * calm
    columns = on_soiled - on_reference, on_reference, reference * on_soiled - soiled * on_reference
    sums = np.column_stack([np.bincount(np.arange(len(calm)) // _STRETCH_DAYS, each) for each in columns])
    sums = sums[sums[:, 1] > 0]
    (unlike, product), errors = regress(sums[:, 1:], sums[:, 0], np.array([PARAMETERS.extra_rate, _PRIOR_SD]))
    soiled_share = max(1 + float(unlike), 0.1)
    # The cells' difference also drifts, which passes for κ unless their dirt has been far apart.
    by_drift = _CELLS_DIFFER / max(np.ptp(soiled - reference), 1e-9)
    fitted, sd = product / soiled_share, min(np.hypot(errors[1], by_drift), _PRIOR_SD)
    # At the other sites κ is 0. The odds of that are Savage and Dickey's ratio of the densities there.
    chance = _SITES / (_SITES + (1 - _SITES) * _PRIOR_SD / sd * np.exp(-((fitted / sd) ** 2) / 2))
    spread = np.sqrt(chance * sd**2 + chance * (1 - chance) * fitted**2)
    highest = 1 / max(soiled.max(), 1e-9)  # or the cell could not have held so much
    per_depth = float(np.clip(chance * fitted, 0, highest))
    # A cell near its ceiling shows little of the dust. The rest is taken from the reference.
    share = (1 - keeps(per_depth, soiled)) * soiled_share / keeps(per_depth, reference, LEAST_KEPT)
    dust = np.maximum(np.where(calm, on_reference, daily.reference_rate * given.elapsed), 0)
    at_most = min(per_depth + Z95 * spread, highest + Z95 * by_drift)
    return Levelling(per_depth, float(at_most), share * dust, share * daily.reference_rate)
