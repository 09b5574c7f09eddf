"""The washes of the reference, from the log and from the falls of the ratio."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...data.tables import Floats, Mask
from ..daily.days import Days
from ..statistics import median
from .steps import Steps

_EVIDENCE, _PLAIN = 3.0, 8.0  # standard deviations
_SLIGHT = 0.15  # of the usual rate


@dataclass(frozen=True)
class Washes:
    """By day, of what happened since the noon before."""

    reference: Mask
    both: Mask
    unseen: Mask  # of the reference, which its routine suggests and the noise would hide
    straddled: Mask  # the wash fell within this noon window, so the day's ratio is neither the old nor the new
    fall: Floats  # of the log ratio at each wash of the reference; NaN where there is none or it was not seen
    reference_soils: bool


def find_washes(days: Days, steps: Steps) -> Washes:
    logged, both = days.logged_reference, days.logged_both
    falls = steps.significant() & (steps.size < 0) & ~both
    reference_soils = _reference_soils(days, steps, logged, falls)
    washed = logged | (falls & reference_soils)
    fall, straddled = np.where(washed & np.isfinite(steps.sd), -steps.size, np.nan), np.zeros(len(days), bool)
    # One wash shows on two days if it came near noon, or if its log gives only the date.
    for row in np.flatnonzero(washed[:-1] & falls[1:] & ~(logged[:-1] & logged[1:]) & (days.elapsed[1:] == 1)):
        if washed[row] and washed[row + 1]:
            kept, dropped = (row, row + 1) if falls[row] else (row + 1, row)
            fall[kept], fall[dropped] = np.nansum(fall[row : row + 2]), np.nan
            washed[dropped], straddled[row] = False, falls[row]
    slight = _too_slight(days, steps, washed | both, fall) & ~logged
    washed, fall = washed & ~slight, np.where(slight, np.nan, fall)
    unseen = _unseen_washes(days, steps, washed & falls & ~logged, washed | both, fall)
    return Washes(washed, both, unseen, straddled, fall, reference_soils)


def _reference_soils(days: Days, steps: Steps, logged: Mask, falls: Mask) -> bool:
    """Whether the ratio falls at logged washes; or else falls mostly in steps, as it does when both cells soil."""
    seen = logged & np.isfinite(steps.sd)
    if seen.any() and -steps.size[seen].sum() > _EVIDENCE * np.sqrt((steps.sd[seen] ** 2).sum()):
        return True
    if seen.sum() >= 4 and not (falls & np.roll(logged, 1)).any():
        return False  # the logged washes took nothing off, so the falls are dust storms
    elapsed, sizes, gaps = np.minimum(days.elapsed, 30), steps.size[falls], np.diff(days.number[falls])
    if np.minimum(-sizes / steps.sd[falls], _PLAIN).sum() < 2 * _PLAIN:
        return False
    if np.sum(sizes**2) < steps.wander * elapsed.sum():
        return False  # restless noise has falls of its own, but they are a small part of its variance
    # Dust storms make falls too, but keep no routine.
    routine = len(gaps) >= 4 and np.mean(np.abs(gaps / np.median(gaps) - 1) <= 0.3) > 0.6
    return bool(sizes.sum() < (0.4 if routine else 3) * np.sum(steps.slope * elapsed))


def _too_slight(days: Days, steps: Steps, washes: Mask, fall: Floats) -> Mask:
    """Falls far smaller than the dust since the last cleaning. Taken as washes, they would deny that dust."""
    cleaned = washes | (days.rain_since_noon > 0) | (steps.significant() & (steps.size > 0))
    last = np.maximum.accumulate(np.where(cleaned, days.number, days.number[0]))
    rates = fall / np.maximum(days.number - np.roll(last, 1), 1)
    return np.asarray((rates < _SLIGHT * median(rates)) & ~(days.rain_since_noon > 0))


def _unseen_washes(days: Days, steps: Steps, detected: Mask, washes: Mask, fall: Floats) -> Mask:
    """Where washes show only as falls, a long wait for one may mean that there was too little dust for them to show.

    That is the likelier where falls barely stand out, or where several are missing and no large one makes up for them.
    """
    unseen = np.zeros(len(days), bool)
    if detected.sum() <= max(2, washes.sum() / 2):
        return unseen
    usual_days, usual_fall = max(3, np.quantile(np.diff(days.number[washes]), 0.3)), median(fall)
    barely = median(fall[detected] / steps.sd[detected]) < _PLAIN
    for start, end in pairwise([0, *np.flatnonzero(washes).tolist(), len(days) - 1]):
        turns = round((days.number[end] - days.number[start]) / usual_days)
        if not fall[end] > 0.5 * turns * usual_fall and turns > (1 if barely else 3):
            moments = np.linspace(days.number[start], days.number[end], turns + 1)[1:-1]
            unseen[np.searchsorted(days.number, moments)] = True
    return unseen & ~washes
