"""The 95% interval of each day's ratio: the smoother's own error, and what its model leaves out."""

import numpy as np

from ...data.tables import Floats, Mask, Times
from ..daily.days import Days, Pair
from .causes import Causes
from .dirt import Dirt
from .steps import Steps
from .washes import Washes

Z95 = 1.96
_LOSS_SHARE_SD = 0.006  # of the loss: dirt's effect depends on the sun's angle and the spectrum
_FLOOR_SD = 3e-4
_TYPICAL_RATE = 0.001  # per day, while nothing shows how fast the reference soils
_USUAL_AGE_DAYS = 3.5  # of the dust on a reference that is washed weekly
_RATING_TOLERANCE = 0.02


def find_provisional(days: Days, steps: Steps, washes: Washes) -> Mask:
    """The days since the reference's last wash, unless it evidently stays clean."""
    kept_clean = washes.reference.sum() > 2 or np.mean(steps.slope) < -_TYPICAL_RATE / 4
    return (np.arange(len(days)) > int(_last_washes(washes)[-1])) & (washes.reference_soils or not kept_clean)


def _last_washes(washes: Washes) -> Times:
    """For each day, the row of the reference's latest wash."""
    return np.maximum.accumulate((washes.reference | washes.both) * np.arange(len(washes.both)))


def half_width(
    days: Days, pair: Pair, steps: Steps, causes: Causes, dirt: Dirt, sr: Floats, straddle: Floats
) -> Floats:
    washes, last = causes.washes, _last_washes(causes.washes)
    age = np.minimum(days.number - days.number[last], 30)
    variance = dirt.soiled_sd**2 + (_LOSS_SHARE_SD * dirt.soiled) ** 2 + (straddle / 3) ** 2 + _FLOOR_SD**2
    if washes.reference_soils:
        # Rain and washes that nothing shows are guesses, which may be wrong either way.
        for_washes = np.isin(last, last[washes.unseen]) * age / Z95
        for_rain = (causes.unseen_removed > 0) * np.minimum(age, _USUAL_AGE_DAYS)
        variance += ((for_washes + for_rain) * dirt.rate) ** 2
    else:
        unwashed = find_provisional(days, steps, washes) * age
        variance += (unwashed * _TYPICAL_RATE / Z95) ** 2 + _hidden_dirt(days, steps, washes) ** 2
    return np.asarray(sr * (Z95 * np.sqrt(variance) + _mismatch(pair, sr)))


def _hidden_dirt(days: Days, steps: Steps, washes: Washes) -> float:
    """What a reference that shows no steps may still hold: some days' dust, but no more than the noise would hide."""
    washed = days.number[washes.reference]
    age = np.median(np.diff(washed)) / 2 if len(washed) > 2 else _USUAL_AGE_DAYS
    return float(np.clip(-age * np.mean(steps.slope) / 1.5, 0, steps.daily_sd / np.sqrt(1 + len(washed) / 10)))


def _mismatch(pair: Pair, sr: Floats) -> Floats:
    """How far `k` = 1 may be out. A later calibration tells; or else the cleanest days, if they were really clean."""
    if pair.calibrated.any():
        seen = abs(pair.k[pair.calibrated.argmax()] - 1)
    else:
        seen = max(0, np.quantile(sr, 0.99) - 1, min(1 - sr.max(), _RATING_TOLERANCE))
    return np.where(pair.calibrated, 0, seen)
