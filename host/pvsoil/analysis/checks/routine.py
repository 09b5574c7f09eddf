"""Whether the reference is washed daily or by hand. Taking one for the other makes the error several times larger."""

from collections.abc import Iterator

import numpy as np

from ...data.tables import Mask
from ..parameters import PARAMETERS
from ..statistics import changes, day_before, median, steps
from .record import Action, Finding, Record
from .series import Series

_COVER = 0.35  # log ratio: no dust makes a larger fall
_FORTNIGHT = 14  # readings
_LOG_GAPS_DAYS = 3, 35  # between the entries of a log of washes by hand that is kept


def washing_routine(record: Record, logged_days: int = 7) -> Iterator[Finding]:
    """The setting `washed` decides, then `logged_days` of logged washes in a row, and then each year's ratio."""
    if record.pair.ready:
        return
    if washed := record.days.settings.cells[record.pair.cell.reference or ""].washed:
        yield Finding(None, np.full(len(record.days), washed == "daily"), action=Action.KEEP_CLEAN)
        return
    logged = np.pad(record.wash_ref | record.wash_both, (logged_days - 1, 0), "edge")
    in_a_row = np.convolve(logged, np.ones(logged_days), "valid") == logged_days
    yield Finding(None, record.wash_ref & in_a_row, action=Action.KEEP_CLEAN)
    earlier = np.zeros(len(record.days), bool)
    for year in record.years():
        if falls_steadily(record.series, year[record.series.rows]):
            yield Finding(
                None,
                year & ~earlier,
                "The ratio falls from day to day, and not in steps at washes of the reference.",
                "The reference is inferred to be washed daily, and so to hold no dirt.",
                'Set `washed` in its table to "daily" or "by_hand" to settle it.',
                Action.KEEP_CLEAN,
            ).said_if(year[-1])
        earlier |= year


def falls_steadily(
    series: Series,
    readings: Mask,
    least_rate: float = PARAMETERS.least_parting,
    steady_share: float = 0.55,
    skew_limit: float = 3.5,
) -> bool:
    """Whether the log ratio of those readings falls by over `least_rate` a day, and is no staircase.

    By hand it is flat on most days, so the median day loses less than `steady_share` of what the mean day does without
    the worst storms, or half that share with them. A log of washes speaks for a staircase too. So do lone falls
    in every fortnight, or a skewness of `skew_limit` standard errors.
    """
    falls, limit, pulses = -steps(series.level), 3 * series.noise, series.pulses(PARAMETERS.excursion_sds[0] / 4)
    quiet = readings & series.next_day & ~(series.rain > 0) & ~series.wash_both & (series.step < limit)
    # Not the way into an outlier, a glitch or a cover, nor the way back.
    quiet &= (np.abs(falls + series.step) < limit) & (pulses == day_before(pulses)) & (falls < _COVER)
    days_per_entry = readings.sum() / max((series.wash_ref & readings).sum(), 1e-9)
    if len(unlogged := falls[quiet & ~series.wash_ref]) < 3 or days_per_entry < _LOG_GAPS_DAYS[0]:
        return False
    ordered = np.sort(falls[quiet])
    mean = max(ordered[: -1 - len(ordered) // 50].mean(), ordered.mean() / 2)
    by_fortnights = -median(changes(series.level[readings], _FORTNIGHT), 0.0) / _FORTNIGHT  # which noise moves less
    usual, error = median(unlogged), 1.25 * series.noise / np.sqrt(len(unlogged))
    if min(max(mean, by_fortnights), usual + 2 * error) < least_rate:
        return False
    steady = (usual - steady_share * mean) / error  # in standard errors, like the skewness
    if days_per_entry < _LOG_GAPS_DAYS[1]:
        return bool(steady > 2)
    lone = falls - np.maximum(usual, np.maximum(np.roll(falls, 1), np.roll(falls, -1))) > limit
    if (lone & quiet & (series.step < -limit)).sum() > max(3, quiet.sum() / _FORTNIGHT):
        return False
    about = np.clip(unlogged - usual, -4 * series.noise, 4 * series.noise)
    skew = np.mean((about - about.mean()) ** 3) / max(about.std(), 1e-9) ** 3 * np.sqrt(len(about) / 6)
    hidden = error > mean / 2
    return bool(steady > -2 * hidden and skew < skew_limit + 1.5 * max(steady, 0))
