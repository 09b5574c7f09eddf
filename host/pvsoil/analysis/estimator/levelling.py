"""Dirt that levels off: dirty glass may keep less of the dust that falls on it than clean glass does."""

import numpy as np
from msgspec import Struct

from ...data.tables import Floats
from ..parameters import PARAMETERS, Parameters
from ..statistics import Z95, regress
from .events import Events, Regime, State
from .inference import Posterior
from .observations import Log


class Levelling(Struct, frozen=True):
    """Glass under a depth D keeps 1 - κ·D of the dust that clean glass would."""

    per_depth: float = 0.0  # κ
    at_most: float = 0.0  # the top of its 95% interval

    def keeps(self, depth: Floats) -> Floats:
        return np.clip(1 - self.per_depth * depth, PARAMETERS.least_kept, 1)

    def catching_up(self, before: Floats, gained: Floats) -> tuple[Floats, Floats]:
        """While glass with the depth `before` gains so much, its lead over other glass shrinks by this logarithm.

        The second is by how much more it may.
        """
        likely, most = (each * gained / Levelling(each).keeps(before) for each in (self.per_depth, self.at_most))
        return likely, most - likely


def learn_levelling(log: Log, found: Posterior, events: Events, parameters: Parameters) -> Levelling:
    """The same dust falls on both cells, so on days with no event the dirtier one shows κ by falling behind.

    ΔS / ΔR = (1 + a)·(1 - κ·S) / (1 - κ·R), where a is how the two cells differ when they are clean.
    """
    soiled, reference = found.means[:, State.SOILED], found.means[:, State.REFERENCE]
    eventful = found.events @ (events.visible | events.kept_clean) + found.in_regime(Regime.COVERED)
    calm = (eventful < 1 - parameters.sure) & (log.elapsed == 1)
    on_soiled, on_reference = np.diff(soiled), np.diff(reference)
    columns = on_soiled - on_reference, on_reference, reference[1:] * on_soiled - soiled[1:] * on_reference
    stretch = np.arange(len(on_soiled)) // parameters.levelling_days
    sums = np.column_stack([np.bincount(stretch, each * calm[1:]) for each in columns])
    sums = sums[sums[:, 1] > 0]
    prior_sd, share = parameters.levelling, parameters.levelling_sites
    (unlike, product), errors = regress(sums[:, 1:], sums[:, 0], np.array([parameters.extra_rate, prior_sd]))
    per_depth, sd = product / max(1 + unlike, 0.5), min(np.hypot(errors[1], parameters.levelling_doubt), prior_sd)
    # At the other sites κ is 0. The odds of that are Savage and Dickey's ratio of the densities there.
    chance = share / (share + (1 - share) * prior_sd / sd * np.exp(-((per_depth / sd) ** 2) / 2))
    most = (1 - parameters.least_kept) / max(soiled.max(), 1e-9)
    spread = np.sqrt(chance * sd**2 + chance * (1 - chance) * per_depth**2)
    return Levelling(*np.clip(chance * per_depth + np.array([0, Z95 * spread]), 0, most).tolist())
