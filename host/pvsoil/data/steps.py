"""How much time each row of a series stands for, where the rows are uneven or have gaps between them."""

import numpy as np

from .tables import Floats, Mask, Times

HOUR_S = 3600
WHOLE_DAY_S = 23 * HOUR_S  # rows this far apart are a day each, also when the clocks change
_LONGEST_DAY_S = 25 * HOUR_S
_SLACK = 1.5  # a step this many times its neighbours' is an outage, unless it is within an hour


def _both_sides(time: Times, longest_s: float, breaks: Mask | None) -> tuple[Floats, Floats]:
    """The seconds back to the row before and on to the next. At an outage the other side stands in, or else NaN."""
    steps = np.concatenate([[np.nan], np.diff(time), [np.nan]])
    if breaks is not None:
        steps[1:-1][breaks] = np.nan
    long = np.flatnonzero(steps > min(HOUR_S, longest_s))
    usual = _SLACK * np.fmax(steps[long - 1], steps[long + 1])
    steps[long[steps[long] > np.fmin(usual, longest_s)]] = np.nan
    behind, ahead = steps[:-1].copy(), steps[1:].copy()
    for own, other in ((behind, steps[1:]), (ahead, steps[:-1])):
        rows = np.flatnonzero(np.isnan(own))
        own[rows] = other[rows]
    return behind[: len(time)], ahead[: len(time)]


def around(time: Times, longest_s: float = _LONGEST_DAY_S, breaks: Mask | None = None) -> Floats:
    """Of readings: the seconds from halfway to the row before to halfway to the next. NaN for a row that is alone.

    `breaks` marks the steps that nothing may span.
    """
    behind, ahead = _both_sides(time, longest_s, breaks)
    return (behind + ahead) / 2


def periods(time: Times, stamped_at_end: bool = False) -> Floats:
    """Of totals and means: the seconds of each row's period. A row that is alone gets the usual one."""
    seconds = _both_sides(time, _LONGEST_DAY_S, None)[0 if stamped_at_end else 1]
    alone = np.isnan(seconds)
    if alone.any() and not alone.all():
        seconds[alone] = usual_step(seconds[~alone])
    return seconds


def run_starts(values: Times) -> Times:
    """The first row of each run of one value."""
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def usual_step(seconds: Floats | Times) -> float:
    """The median. np.median would import numpy.ma, which takes longer than all that is done here."""
    middle = [(len(seconds) - 1) // 2, len(seconds) // 2]
    return float(np.partition(seconds, middle)[middle].mean())


def nearest(time: Times, values: Floats, given: Mask, wanted: Mask, reach_s: float) -> Floats:
    """The values, where each `wanted` row has that of the nearest `given` row, if there is one within reach."""
    if not (wanted.any() and given.any()):
        return values
    known, moments, filled = time[given], time[wanted], values.copy()
    index = np.searchsorted((known[:-1] + known[1:]) / 2, moments)
    filled[wanted] = np.where(np.abs(known[index] - moments) <= reach_s, values[given][index], np.nan)
    return filled
