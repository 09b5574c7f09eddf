"""The state-space model of the dirt on both cells. Dirt is minus the logarithm of the share of light that passes.

The same dust falls on both cells, so their ratio hides it until a wash of the reference shows how much has gathered.
The smoother spreads that back over the days before, helped by the pyranometer and by how rates persist.
"""

from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.sun import DAY_S

from ...data.tables import Floats
from ..daily.days import Days, Pair
from .causes import Causes
from .kalman import smooth
from .levels import Levels
from .steps import LONG_GAP_DAYS, Steps
from .trend import SLOPE_SD
from .witness import Witness, find_witness

# The states: each cell's dirt, the dust rate's departure from its mean, how much faster the soiled cell soils,
# the log ratio of the clean cells, the pyranometer's offset, and an error of the ratio that lasts for a few days.
_REF, _SOILED, _RATE, _EXTRA, _CLEAN, _OFFSET, _ERROR = range(_STATES := 7)
_ERROR_MEMORY_DAYS = 4.0  # about one weather system
_RATE_MEMORY_DAYS = 10.0  # dusty and clear spells last about as long as a few weather systems
_RATE_SPREAD = 0.6  # of the rate between spells, as a share of it
_DAY_SPREAD = 0.7  # of one day's dust about its spell's rate, storms included
_WASH_RESIDUE_SD = 3e-4
_CELL_DRIFT_SD = 1e-4  # per root day, of one cell's gain against the other's
_OFFSET_DRIFT_SD = 4e-4


@dataclass(frozen=True)
class Dirt:
    """By day, at solar noon."""

    soiled: Floats
    soiled_sd: Floats
    reference: Floats
    rate: float  # the reference's mean, per day
    clean: Floats  # the log ratio of the clean cells, where no calibration has taken it out


class _Model:
    def __init__(self, days: Days, pair: Pair, levels: Levels, steps: Steps, causes: Causes) -> None:
        self.days, self.pair, self.levels, self.steps, self.causes = days, pair, levels, steps, causes
        self.elapsed = np.minimum(days.elapsed, 30)
        self.kept_soiled = (1 - causes.removed) * ~causes.washes.both
        self.washed = causes.washes.reference | causes.washes.unseen
        self.kept_ref = self.kept_soiled * ~self.washed
        self.kept_ref[0] = self.kept_soiled[0] = 0
        # The days of dust that each cell holds at noon from this step
        rained = self.elapsed * (1 - causes.removed / 2)
        self.soiled_days = np.where(causes.washes.both, self._since("wash_both", "calibrate"), rained)
        self.ref_days = np.where(self.washed, self._since("wash_ref"), self.soiled_days)
        self.mean_rate, self.rate_sd = self._mean_rate()
        self.kept_ref *= 1 - causes.unseen_removed  # a guess, which must not raise the rate that was seen
        self.kept_soiled *= 1 - causes.unseen_removed

    def _since(self, *kinds: str) -> Floats:
        """Days from the last such event to noon; half a step where none is logged."""
        times = np.append(0, self.days.times_of(*kinds))
        since = (self.days.noon - times[np.searchsorted(times, self.days.noon, side="right") - 1]) / DAY_S
        return np.asarray(np.where(since <= self.elapsed, since, self.elapsed / 2))

    def _mean_rate(self) -> tuple[float, float]:
        """The dust rate that the steps at the reference's washes give, and how far it may be out."""
        exposure, exposures = 0.0, []
        for kept, before, fresh in zip(self.kept_ref, 1 - self.causes.removed, self.ref_days, strict=True):
            exposures.append(exposure * before)
            exposure = exposure * kept + fresh
        seen = np.isfinite(self.causes.washes.fall) | self.causes.washes.unseen
        if not (self.causes.washes.reference_soils and seen.any()):
            return 0.0, 0.0
        total = float((np.array(exposures) + self.elapsed - self.ref_days)[seen].sum())
        rate = max(0.0, float(np.nansum(self.causes.washes.fall))) / total
        return rate, rate / np.sqrt(seen.sum())

    def solve(self, earlier: Floats | None, witness: Witness | None) -> tuple[Floats, Floats]:
        """`earlier` is the last solution, which sets the size of whatever is in proportion to the dirt."""
        causes, steps, elapsed, count = self.causes, self.steps, self.elapsed, len(self.days)
        drive, (transition, process) = np.zeros((count, _STATES)), np.zeros((2, count, _STATES, _STATES))
        memory, error_memory = np.exp(-elapsed / _RATE_MEMORY_DAYS), np.exp(-elapsed / _ERROR_MEMORY_DAYS)
        diagonal = (self.kept_ref, self.kept_soiled, memory, 1, 1, 1, error_memory)
        for state, kept in enumerate(diagonal):
            transition[:, state, state] = kept
        exposure = np.stack([self.ref_days, self.soiled_days], axis=1)
        transition[:, :2, _RATE], drive[:, :2] = exposure, self.mean_rate * exposure
        transition[:, _SOILED, _EXTRA] = self.soiled_days

        rate, dust, before = self._sizes(earlier)
        process[:, :2, :2] = _outer(exposure * (dust / np.sqrt(elapsed))[:, None])
        process[:, :2, :2] += _outer(before * causes.removed_sd[:, None])
        process[:, _RATE, _RATE] = ((_RATE_SPREAD * rate) ** 2 + self.rate_sd**2) * (1 - memory**2)
        process[:, _EXTRA, _EXTRA] = steps.bend * elapsed
        gap = (self.days.elapsed > LONG_GAP_DAYS) * np.minimum(np.nan_to_num(steps.sd, posinf=0), 0.3)
        wander, error = self._share_wander()
        process[:, _ERROR, _ERROR] = error * np.append(1, 1 - error_memory[1:] ** 2)
        process[:, _SOILED, _SOILED] += wander * elapsed + (3 * causes.unexplained) ** 2 + (3 * gap) ** 2
        process[:, _SOILED, _SOILED] += (_WASH_RESIDUE_SD * causes.washes.both) ** 2
        process[:, _REF, _REF] += (_WASH_RESIDUE_SD * causes.washes.reference * causes.washes.reference_soils) ** 2
        process[:, _OFFSET, _OFFSET] = _OFFSET_DRIFT_SD**2 * elapsed
        self._start(transition, drive, process)

        design = np.zeros((2, _STATES))
        design[0, [_REF, _SOILED, _CLEAN, _ERROR]] = 1, -1, 1, 1
        values = np.stack([np.nan_to_num(self.levels.y), np.zeros(count)], axis=1)
        noise = np.stack([np.where(causes.washes.straddled, np.inf, steps.noise), np.full(count, np.inf)], axis=1)
        if witness:
            design[1, [_REF, _SOILED, _OFFSET]] = witness.per_reference, witness.per_soiled, 1
            values[:, 1], noise[:, 1] = witness.values, witness.noise
        return smooth(transition, drive, process, design, values, noise)

    def _share_wander(self) -> tuple[float, float]:
        """The daily variance of the dirt's wandering, and the variance of the lasting error.

        Dust falls unevenly, which moves the ratio a little. The rest is the instrument's error, or rain too light to
        show as a step, and without a gauge the two look alike.
        """
        dust = (_DAY_SPREAD * (np.mean(np.abs(self.steps.slope)) + self.mean_rate / 2)) ** 2
        rest = max(0.0, self.steps.wander - dust) * (0.5 + 0.4 * np.isfinite(self.days.rain).mean())
        return self.steps.wander - rest, rest / -np.expm1(-2 / _ERROR_MEMORY_DAYS)

    def _sizes(self, earlier: Floats | None) -> tuple[Floats, Floats, Floats]:
        """The local dust rate, the spread of each day's dust, and the dirt that a cleaning finds on each cell."""
        rate = np.full(len(self.days), self.mean_rate)
        dirt = np.stack([3 * rate, np.maximum(self.causes.clean_level - self.steps.level, 0) + 3 * rate], axis=1)
        dust = _DAY_SPREAD * rate
        if earlier is not None:
            rate = 0.3 * rate + 0.7 * np.maximum(self.mean_rate + earlier[:, _RATE], 0.2 * self.mean_rate)
            dirt = np.maximum(earlier[:, :2], 0)
            # Dust has a long tail: a day that already looks like a storm is allowed to be one.
            fell = earlier[:, _REF] - self.kept_ref * np.roll(earlier[:, _REF], 1) - rate * self.ref_days
            dust = np.sqrt((_DAY_SPREAD * rate) ** 2 + 2 * np.maximum(fell, 0) ** 2 / self.elapsed)
        return rate, dust, np.roll(dirt, 1, axis=0) * np.stack([~self.washed, np.ones(len(rate))], axis=1)

    def _start(self, transition: Floats, drive: Floats, process: Floats) -> None:
        """What is known on the first day, and again after each calibration."""
        causes, calibrated = self.causes, self.pair.calibrated
        process[:, _CLEAN, _CLEAN] = _CELL_DRIFT_SD**2 * self.elapsed * calibrated
        anew = np.diff(np.log(self.pair.k) + calibrated, prepend=-1) != 0
        transition[anew, _CLEAN, _CLEAN], drive[anew, _CLEAN] = 0, causes.clean_level[anew]
        # `k` has one day's noise and shadows in it. The model finds its own, from both cells being clean then.
        process[anew & calibrated, _CLEAN, _CLEAN] = 0.1**2
        process[anew & ~causes.washes.both, _SOILED, _SOILED] += 1.0
        if not (causes.washes.both[0] or causes.washes.reference[0]):
            drive[0, _REF] = 4 * self.mean_rate
            process[0, _REF, _REF] += (5 * self.mean_rate) ** 2
        process[0, _RATE, _RATE] = (_RATE_SPREAD * self.mean_rate) ** 2 + self.rate_sd**2
        process[0, _EXTRA, _EXTRA] = SLOPE_SD**2
        process[0, _OFFSET, _OFFSET] = 0.1**2


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]


def estimate_dirt(days: Days, pair: Pair, levels: Levels, steps: Steps, causes: Causes) -> Dirt:
    model = _Model(days, pair, levels, steps, causes)
    states, covariances = model.solve(None, None)
    if causes.washes.reference_soils:
        witness = find_witness(days, pair, states[:, _REF], states[:, _SOILED])
        for _ in range(2):
            states, covariances = model.solve(states, witness)
    sd = np.sqrt(np.maximum(covariances[:, _SOILED, _SOILED], 0))
    return Dirt(
        states[:, _SOILED], sd, states[:, _REF], model.mean_rate, np.where(pair.calibrated, 0, causes.clean_level)
    )
