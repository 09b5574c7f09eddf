"""One pair's best estimate of the daily soiling ratio, and its cleanings."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats, Mask
from ..daily.days import WINDOW, Days, Pair
from ..statistics import weighted_means
from .causes import Causes, find_causes
from .dirt import Dirt, estimate_dirt
from .levels import Levels, find_levels
from .steps import Steps, find_steps
from .uncertainty import find_provisional, half_width

_LEAST_RECOVERY = 0.003
_BRIDGED_DAYS = 3  # how far from a day with a value the model's ratio is still given


@dataclass(frozen=True)
class Cleaning:
    row: int
    cause: str  # rain, wash or unknown
    recovery: float


@dataclass(frozen=True)
class Estimate:
    levels: Levels
    steps: Steps
    causes: Causes
    dirt: Dirt
    sr: Floats
    sr_u95: Floats
    provisional: Mask
    cleanings: list[Cleaning]


def estimate(days: Days, pair: Pair) -> Estimate | None:
    """None if no day has a usable reading."""
    levels = find_levels(days, pair)
    if not np.isfinite(levels.y).any():
        return None
    steps = find_steps(days, levels)
    causes = find_causes(days, pair, steps)
    dirt = estimate_dirt(days, pair, levels, steps, causes)
    cleanings = _cleanings(days, steps, causes, dirt)
    straddle = _straddle(pair, levels, steps, cleanings)
    sr = np.exp(dirt.clean - dirt.soiled - levels.sky_loss + straddle)
    provisional = find_provisional(days, steps, causes.washes)
    u95 = half_width(days, pair, steps, causes, dirt, sr, straddle)
    valued = days.number[np.isfinite(steps.noise)]
    after = np.minimum(np.searchsorted(valued, days.number), len(valued) - 1)
    nearest = np.minimum(np.abs(valued[after] - days.number), np.abs(days.number - valued[np.maximum(after - 1, 0)]))
    given = (nearest <= _BRIDGED_DAYS) & (days.number >= valued[0]) & (days.number <= valued[-1])
    sr, u95 = np.where(given, sr, np.nan), np.where(given, u95, np.nan)
    return Estimate(levels, steps, causes, dirt, sr, u95, provisional, cleanings)


def _cleanings(days: Days, steps: Steps, causes: Causes, dirt: Dirt) -> list[Cleaning]:
    cleanings = []
    rises = steps.significant(4) & (steps.size > 0)
    for row in np.flatnonzero(causes.washes.both | (causes.removed > 0) | rises).tolist():
        rained = days.rain_since_noon[row] > 0 or (row and days.rain_since_noon[row - 1 : row + 2].sum() > 1)
        # With the day's own dust added back, this is what the cleaning took off.
        share = 1.0 if causes.washes.both[row] else causes.removed[row]
        before, after = dirt.soiled[row - 1], dirt.soiled[row]
        taken = max(before - after, share * before if causes.washes.reference_soils else 0)
        recovery = float(np.exp(dirt.clean[row] - before) * np.expm1(taken))
        sure = causes.washes.both[row] or (rained and causes.removed[row] > 2 * causes.removed_sd[row])
        if row and recovery >= _LEAST_RECOVERY and (rises[row] or (sure and recovery > 2 * dirt.soiled_sd[row - 1])):
            cleanings.append(
                Cleaning(row, "wash" if causes.washes.both[row] else "rain" if rained else "unknown", recovery)
            )
    return cleanings


def _straddle(pair: Pair, levels: Levels, steps: Steps, cleanings: list[Cleaning]) -> Floats:
    """A cleaning within a noon window leaves that day's ratio between the levels before and after."""
    shift = np.zeros(len(levels.y))
    for cleaning in cleanings:
        if steps.size[cleaning.row] > 8 * steps.sd[cleaning.row]:
            low, high = steps.level[cleaning.row - 1], steps.level[cleaning.row]
            before, after = np.clip(levels.bins[cleaning.row - 1 : cleaning.row + 1, WINDOW], low, high)
            # The ratio can only rise through a cleaning: a dip that follows a clean half-hour is a shadow.
            rising = (np.fmin.accumulate(before[::-1])[::-1], np.fmax.accumulate(after))
            for row, level, bins in zip((cleaning.row - 1, cleaning.row), (low, high), rising, strict=True):
                bins = np.where(np.abs(bins - level) < (high - low) / 4, level, bins)
                shift[row] += np.nan_to_num(weighted_means(bins, pair.sky[row, WINDOW]) - level)
    return shift
