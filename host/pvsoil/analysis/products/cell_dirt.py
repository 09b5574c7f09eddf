"""What happened to the soiled cell's dirt, as the array and the plan need it. Regressions on the estimate give it."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats, Mask
from ..checks.record import Record
from ..daily.days import Days
from ..daily.plane import Plane
from ..estimator.estimate import Estimate
from ..estimator.rain import RainCurve, fit_rain
from ..parameters import PARAMETERS
from ..statistics import day_before, either_side
from .levelling import Levelling, learn_levelling

SURE = 0.9  # the probability of a cleaning or a wash that is listed
LEAST_RECOVERY = 0.003  # of the ratio, at a cleaning that is listed
LEAST_UNEXPLAINED = 0.01  # the same with no rain or wash to account for it
_LIKE_A_WASH = 0.85  # of the dirt. Wind takes less, so on a dry day that is a wash
_CEMENTING = np.linspace(0, 0.6, 25)  # the shares of the dust that are tried
_CEMENTING_EVIDENCE = 3.0  # the log likelihood by which one must beat none
CEMENTED_SD = 0.002  # depth that may seem to be cemented where none is, as by the cells' ageing
_RAINS = 100  # the latest, from which the rain curve is fitted


@dataclass(frozen=True)
class CellDirt:
    """By day. Dew binds a share of the dust to the glass: that is cemented, and the rest is loose."""

    days: Days  # as the checks have left them
    plane: Plane
    estimate: Estimate
    cleanings: Floats  # the share of all the dirt that a cleaning took off, on the days with one that is sure
    unlogged_washes: Mask  # those of them that left the cell clean, while a working gauge was dry
    washed: Mask  # by those, by a logged wash, or by fitting a new cell
    removed: Floats  # the share of the loose dirt that gauged rain or a sure cleaning took off; 0 at a wash
    cemented: Floats  # optical depth
    cementing: float  # the share of the dust that becomes so
    rain_curve: RainCurve  # of the loose dirt
    levelling: Levelling

    @property
    def rate(self) -> Floats:
        """Of deposition on clean glass in those weeks, per day, storms aside."""
        return self.estimate.daily.rate + self.levelling.shed_rate

    @property
    def removed_of_all(self) -> Floats:
        """As `removed`, but of all the dirt."""
        depth, cemented = day_before(self.estimate.daily.depth), day_before(self.cemented)
        return np.asarray(self.removed * (1 - cemented / np.maximum(depth, 1e-9)))


def cell_dirt(record: Record, estimate: Estimate) -> CellDirt:
    days, daily, given = record.days, estimate.daily, estimate.given
    # What seems to come off at a change of cell, or as snow slides, says nothing of the array's dirt or of the weather.
    changed = (given.gain_step > 0) & ~given.wash_both
    cleanings = _sure_cleanings(days, estimate) * ~changed * ((day_before(daily.in_excursion) < 0.5) | (given.rain > 0))
    dry = (given.rain > 0).any() & ~either_side((given.rain != 0) | estimate.covered)
    unlogged = (dry | given.wash_ref & (daily.reference_washed < 0.5) & ~(given.rain > 0)) & (cleanings > _LIKE_A_WASH)
    washed, depth = given.wash_both | unlogged | changed & (daily.removed > 0.5), np.maximum(daily.depth, 0)
    # What the model only half suspects on many days is noise. Expected of the future, it would clean a dry site.
    shown = np.where(given.rain > 0, np.maximum(daily.removed, cleanings), cleanings) * ~washed

    gained = np.where(washed, depth, np.where(shown > 0, daily.rate * given.elapsed, depth - day_before(depth)))
    total = np.cumsum(gained)
    dust = np.maximum(total - (total - gained)[np.maximum.accumulate(np.arange(len(total)) * washed)], 0)
    dust += depth[0] * ~np.maximum.accumulate(washed)
    cementing, curve = _what_rain_leaves(estimate, dust, (given.rain > 0) & ~washed & np.isfinite(estimate.sr))
    cemented = np.minimum(cementing * dust, depth)
    loose_share = 1 - day_before(cemented) / np.maximum(day_before(depth), 1e-9)
    removed = np.minimum(shown / np.maximum(loose_share, 1e-9), max(PARAMETERS.removals))
    return CellDirt(
        days,
        record.light.plane,
        estimate,
        cleanings,
        unlogged,
        washed,
        removed,
        cemented,
        cementing,
        curve,
        learn_levelling(estimate),
    )


def _sure_cleanings(days: Days, estimate: Estimate) -> Floats:
    """Noise may leave a cleaning's day in doubt, so each likely day gathers what is left over on its neighbours."""
    daily, known = estimate.daily, np.flatnonzero(np.isfinite(estimate.sr))
    chances, before = daily.cleaned, day_before(daily.depth * daily.noon_factor)
    free, shares = chances.copy(), np.zeros(len(days))
    for row in sorted(np.flatnonzero(chances > 0.2).tolist(), key=lambda row: -chances[row]):
        near = [day for day in (row - 1, row + 1) if 0 <= day < len(days) and chances[day] < SURE]
        if free[row] and free[row] + free[near].sum() > SURE and known[0] < row <= known[-1]:
            share = min(1, daily.removed[row] + (daily.removed[near] * (free[near] > 0)).sum())
            free[[row, *near]] = 0
            least = LEAST_RECOVERY if days.rain_since_noon[[row, *near]].any() else LEAST_UNEXPLAINED
            shares[row] = share * (share * before[row] >= max(least, share * daily.depth_sd[row - 1]))
    return shares


def _what_rain_leaves(estimate: Estimate, dust: Floats, wet: Mask) -> tuple[float, RainCurve]:
    """The cemented share of the `dust` since the last wash, and the rain curve, that fit the `wet` days best."""
    daily, rows = estimate.daily, (np.flatnonzero(wet[1:]) + 1)[-_RAINS:]
    before, fell = daily.depth[rows - 1], daily.rate[rows] * (1 - daily.removed[rows] / 2)
    sd = np.hypot(np.hypot(daily.noise_sd, daily.rate)[rows], CEMENTED_SD)
    loose = np.maximum(before - _CEMENTING[:, None] * dust[rows - 1], 0)
    taken = before + fell - daily.depth[rows]
    curves, misfits = fit_rain(estimate.given.rain[rows], loose, taken, sd, PARAMETERS)
    best = int(np.argmin(misfits + _CEMENTING_EVIDENCE * (_CEMENTING > 0)))
    return float(_CEMENTING[best]), curves[best]
