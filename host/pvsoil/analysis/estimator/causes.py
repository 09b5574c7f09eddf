"""Gives each step its cause: a wash of the reference, a wash of both cells, or rain."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...data.tables import Floats
from ..daily.days import Days, Pair
from .steps import Steps
from .washes import Washes, find_washes

_ALIKE = 0.003  # the clean level itself is no surer than this
_USUAL_DRY_DAYS = 15
_EVENT_SCATTER = 0.15  # of the share that one rain removes, about the site's curve


@dataclass(frozen=True)
class RainCurve:
    """The share of the dirt that rain removes: `most` × (1 - exp(-(mm / scale_mm) ** power))."""

    most: float
    scale_mm: float
    power: float
    events: int  # that could show it

    def removed(self, mm: Floats) -> Floats:
        return self.most * (1 - np.exp(-((mm / self.scale_mm) ** self.power)))

    def halving_mm(self) -> float | None:
        """The rain that takes off half the dirt, if the data show one."""
        if self.events < 2 or self.most <= 0.5:
            return None
        return float(self.scale_mm * (-np.log(1 - 0.5 / self.most)) ** (1 / self.power))


@dataclass(frozen=True)
class Causes:
    """By day, of what happened since the noon before."""

    washes: Washes
    removed: Floats  # the share of both cells' dirt, by rain or an unknown cause
    removed_sd: Floats
    unseen_removed: Floats  # the share to expect of rain that neither a gauge nor the ratio would show
    unexplained: Floats  # the part of a step that none of these gives
    clean_level: Floats  # of the log ratio
    rain_curve: RainCurve


def find_causes(days: Days, pair: Pair, steps: Steps) -> Causes:
    washes = find_washes(days, steps)
    wash_ref, wash_both = washes.reference | np.roll(washes.straddled, 1), washes.both
    clean_level = _clean_level(days, pair, steps)
    before = np.append(steps.level[:1], steps.level[:-1])
    gap = np.maximum(clean_level - before, 1e-6)  # how much dirtier the soiled cell was
    telling = np.isfinite(steps.sd) & ~wash_ref & ~wash_both
    seen, seen_sd = np.where(telling, steps.size / gap, 0), np.where(telling, np.hypot(steps.sd, 0.001) / gap, np.inf)
    rain = days.rain_since_noon
    curve = _fit_rain(rain[rain > 0], seen[rain > 0], seen_sd[rain > 0])
    expected = curve.removed(rain)
    surprise = steps.significant() & (steps.size > 0) & telling & (seen - expected > 2 * _EVENT_SCATTER)
    unknown = telling & (rain == 0) & (steps.size > 0)
    prior_sd = np.where(surprise | unknown, 1.0, np.minimum(_EVENT_SCATTER + 0.2 / (1 + curve.events), expected))
    trust = prior_sd**2 / np.maximum(prior_sd**2 + seen_sd**2, 1e-12)
    removed = np.clip(expected + trust * (seen - expected), 0, 1) * ~wash_both
    removed_sd = np.minimum(prior_sd * np.sqrt(1 - trust), 0.35) * ~wash_both
    explained = np.where(wash_both, gap, removed * gap)
    open_step = steps.significant() & ~(wash_ref & washes.reference_soils & (steps.size < 0))
    unexplained = np.where(open_step, steps.size - explained, 0)
    unseen = _unseen_rain(days, steps, gap, removed)
    return Causes(washes, removed, removed_sd, unseen, unexplained, clean_level, curve)


def _unseen_rain(days: Days, steps: Steps, gap: Floats, removed: Floats) -> Floats:
    """Rain on two cells that are equally dirty leaves their ratio as it was, but comes as often as ever."""
    alike = gap < 4 * steps.daily_sd + _ALIKE
    chance = (removed[~alike].sum() + 1) / ((~alike).sum() + _USUAL_DRY_DAYS)
    return np.asarray(chance * (alike & np.isnan(days.rain)))


def _clean_level(days: Days, pair: Pair, steps: Steps) -> Floats:
    """The level after each calibration, which a shadow may have kept `k` from giving; before any, the highest seen."""
    uncalibrated = steps.level[~pair.calibrated]
    level = np.full(len(days), max(0, np.quantile(uncalibrated, 0.97)) if len(uncalibrated) else 0.0)
    for row in np.flatnonzero(days.logged("calibrate") & pair.calibrated):
        level[row:] = steps.level[row]
    return level


def _fit_rain(mm: Floats, seen: Floats, seen_sd: Floats) -> RainCurve:
    """Published thresholds run from 2.5 to 20 mm, so the prior is wide, about 5 mm."""
    grid = np.array(list(product((0.3, 0.6, 0.8, 0.9, 0.95, 1.0), np.geomspace(0.5, 50, 21), (1, 2, 4))))
    most, scale, power = grid.T[:, :, None]
    misses = (seen - most * (1 - np.exp(-((mm / scale) ** power)))) ** 2 / (seen_sd**2 + _EVENT_SCATTER**2)
    prior = np.log(scale / 5) ** 2 + ((1 - most) / 0.3) ** 2 + np.log(power)
    best = grid[(5 * np.log1p(misses / 4).sum(axis=1) + prior[:, 0]).argmin()]
    return RainCurve(float(best[0]), float(best[1]), float(best[2]), int((seen_sd < 0.3).sum()))
