"""Dirt that levels off: glass under a depth D may keep only 1 - κ·D of the dust that clean glass would."""

import numpy as np
from msgspec import Struct

from ...data.tables import Floats
from ..parameters import Parameters
from ..statistics import Z95, regress
from .events import Events, Regime, State
from .inference import Posterior
from .observations import Log


class Levelling(Struct, frozen=True):
    per_depth: float  # κ
    at_most: float  # the top of its 95% interval
    soiled_share: float  # of the reference's dust, that the soiled cell would gain if both were clean
    on_reference: Floats  # by day: the dust that the reference would have gained if it were clean


def keeps(per_depth: Floats | float, depth: Floats, least: float = 0.0) -> Floats:
    """The share of the dust that stays on glass with that depth."""
    return np.clip(1 - per_depth * depth, least, 1)


def learn_levelling(log: Log, found: Posterior, events: Events, parameters: Parameters) -> Levelling:
    """The same dust falls on both cells, so on days with no event the dirtier one shows κ by falling behind.

    ΔS / ΔR = (1 + a)·(1 - κ·S) / (1 - κ·R), where a is how the two cells differ when they are clean.
    """
    soiled, reference, rate = found.means[:, [State.SOILED, State.REFERENCE, State.RATE]].T
    eventful = found.events @ (events.visible | events.kept_clean) + found.in_regime(Regime.COVERED)
    calm = (eventful < 1 - parameters.sure) & (log.elapsed == 1)
    calm[0] = False
    on_soiled, on_reference = (np.diff(each, prepend=0) * calm for each in (soiled, reference))
    columns = on_soiled - on_reference, on_reference, reference * on_soiled - soiled * on_reference
    stretch = np.arange(len(calm)) // parameters.levelling_days
    sums = np.column_stack([np.bincount(stretch, each) for each in columns])
    sums = sums[sums[:, 1] > 0]
    prior_sd, sites = parameters.levelling, parameters.levelling_sites
    (unlike, product), errors = regress(sums[:, 1:], sums[:, 0], np.array([parameters.extra_rate, prior_sd]))
    soiled_share = max(1 + float(unlike), 0.1)
    # The cells' difference also wanders, which passes for κ unless their dirt has been far apart.
    doubt = parameters.levelling_doubt / max(np.ptp(soiled - reference), 1e-9)
    fitted, sd = product / soiled_share, min(np.hypot(errors[1], doubt), prior_sd)
    # At the other sites κ is 0. The odds of that are Savage and Dickey's ratio of the densities there.
    chance = sites / (sites + (1 - sites) * prior_sd / sd * np.exp(-((fitted / sd) ** 2) / 2))
    spread = np.sqrt(chance * sd**2 + chance * (1 - chance) * fitted**2)
    highest = 1 / max(soiled.max(), 1e-9)  # or the cell could not have held so much
    per_depth = float(np.clip(chance * fitted, 0, highest))
    at_most = min(per_depth + Z95 * spread, highest + Z95 * doubt)
    dust = np.where(calm, on_reference / keeps(per_depth, reference, parameters.least_kept), rate * log.elapsed)
    return Levelling(per_depth, at_most, soiled_share, np.maximum(dust, 0))
