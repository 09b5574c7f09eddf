"""When the reference was washed and is next due, and whether the log says so or the readings do."""

from typing import NamedTuple

import numpy as np

from pvsoil_station.posix.config import time_zone

from ...data.tables import Mask
from ...data.zones import day_text, local_days
from ..checks.record import YEAR_DAYS
from ..daily.days import WASHES, Days, Pair
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS
from ..statistics import day_before, median
from .cell_dirt import SURE


class LastWash(NamedTuple):
    date: str | None = None
    inferred: bool = False
    due: str | None = None


def usual_gap(days: Days, estimate: Estimate) -> float:
    """In days, between washes of the reference by hand; 0 until there have been three."""
    washes = days.number[estimate.daily.reference_washed + estimate.given.wash_both > 0.5]
    return median(np.diff(washes).astype(float)) if len(washes) > 2 else 0


def unlogged_washes(days: Days, estimate: Estimate) -> Mask:
    """The days by whose noon the reference was surely washed, with no entry for it on that day or the one before."""
    logged = days.logged(*WASHES)
    late = day_before(logged) & ~estimate.given.kept_clean
    return (estimate.reference_cleared > SURE) & ~logged & ~late


def last_wash(days: Days, pair: Pair, estimate: Estimate | None) -> LastWash:
    washed = days.settings.cells[pair.cell.reference or ""].washed
    logged = local_days(days.times_of(*WASHES), time_zone(days.settings.site.timezone)).tolist()
    seen = days.number[unlogged_washes(days, estimate)].tolist() if estimate else []
    if not (logged or seen):
        return LastWash()
    last, gap = max(logged + seen), usual_gap(days, estimate) if estimate else 0
    inferred = last not in logged and washed != "daily"
    return LastWash(day_text(last), inferred, day_text(last + round(gap or PARAMETERS.wash_days)))


class Routine(NamedTuple):
    washed: str | None  # daily or by_hand
    inferred: bool
    words: list[str]


def routine(days: Days, pair: Pair, estimate: Estimate | None) -> Routine:
    """How the reference is washed of late, and in words which washes were inferred."""
    given = days.settings.cells[pair.cell.reference or ""].washed
    if estimate is None:
        return Routine(given, False, [])
    rows = np.flatnonzero((unlogged_washes(days, estimate) & ~estimate.given.kept_clean)[-YEAR_DAYS:])
    washed = given or ("daily" if estimate.given.kept_clean[-round(PARAMETERS.wash_days) :].any() else "by_hand")
    words = [
        f"The ratio fell as at a wash of the reference, with nothing logged, on {days.dates[-YEAR_DAYS:][row]}"
        + (
            f" and {len(rows) - 1} earlier days of the last year"
            if len(rows) > 2
            else " and once before" * (len(rows) > 1)
        )
        + ". The estimate counts such washes."
        for row in rows[-1:]
    ]
    return Routine(washed, given is None, words)
