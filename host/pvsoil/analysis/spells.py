"""Soiling rates over dry spells, and losses over calendar periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..tables import Floats
from .days import Days
from .estimate import Estimate
from .interval import Z95
from .steps import LONG_GAP_DAYS

WET_MM = 0.5
_LEAST_DAYS = 5


@dataclass(frozen=True)
class Spell:
    start: str
    end: str
    days: int
    rate_per_day: float  # of the ratio lost
    rate_u95: float


def dry_spells(days: Days, estimate: Estimate) -> list[Spell]:
    """Runs of days with no rain, no cleaning and no long gap."""
    breaks = (days.rain_since_noon >= WET_MM) | (days.elapsed > LONG_GAP_DAYS) | estimate.causes.washes.both
    breaks[[cleaning.row for cleaning in estimate.cleanings]] = True
    usable = np.isfinite(estimate.sr) & ~(days.rain >= WET_MM)
    spells = []
    for run in np.split(np.arange(len(days)), np.flatnonzero(breaks)):
        rows = run[usable[run]]
        if len(rows) >= _LEAST_DAYS:
            time = days.number[rows] - days.number[rows].mean()
            weights = time / (time**2).sum()
            rate = -float(weights @ estimate.sr[rows])
            # The estimate's errors are shared between days. At worst they tilt the spell from one end to the other.
            shared = np.hypot(*estimate.dirt.soiled_sd[rows[[0, -1]]]) / np.ptp(time)
            scatter = np.std(estimate.sr[rows] + rate * time) * np.linalg.norm(weights)
            u95 = Z95 * float(np.hypot(shared, 2 * scatter))
            spells.append(Spell(days.dates[rows[0]], days.dates[rows[-1]], int(np.ptp(time)) + 1, rate, u95))
    return spells


def mean_rate(spells: Sequence[Spell], least_days: int = 10**6) -> float | None:
    """Over the latest spells that make up at least that many days."""
    chosen, total = [], 0
    for spell in reversed(spells):
        if total < least_days:
            chosen.append(spell)
            total += spell.days
    return sum(spell.rate_per_day * spell.days for spell in chosen) / total if chosen else None


def weighted_ratio(sr: Floats, insolation: Floats) -> float | None:
    """The insolation-weighted soiling ratio: 0.9 at 8 kWh/m² and 1.0 at 2 give 0.92."""
    both = np.isfinite(sr) & (insolation > 0)
    return float(np.average(sr[both], weights=insolation[both])) if both.any() else None


def period_losses(days: Days, sr: Floats, length: int) -> list[dict[str, object]]:
    """For each period that the first `length` characters of a date name: 7 for months, 4 for years."""
    names, starts = np.unique([date[:length] for date in days.dates], return_index=True)
    periods: list[dict[str, object]] = []
    for name, rows in zip(names.tolist(), np.split(np.arange(len(days)), starts[1:]), strict=True):
        if (ratio := weighted_ratio(sr[rows], days.insolation[rows])) is not None:
            count = int(np.isfinite(sr[rows]).sum())
            periods.append({"period": name, "sr": round(ratio, 5), "loss": round(1 - ratio, 5), "days": count})
    return periods
