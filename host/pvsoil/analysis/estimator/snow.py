"""Days on which snow, ice or a cover lies on a cell: the ratio leaps away, wanders as it melts, and comes back."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.tables import Floats, Mask
from ..daily.days import Days
from ..statistics import median, spread

LEAP, BLANKET, _BEYOND_MUD = 0.08, 0.24, 0.7  # in the log ratio
_BACK, _DAILY_DUST = 0.015, 0.002
_STEADY_DAYS, _BRIEF_DAYS, _LONGEST_DAYS = 3, 10, 60
_SNOW_C, _SNOW_LATITUDE = 8.0, 30.0  # the second where there is no temperature


def find_snow(days: Days, y: Floats) -> Mask:
    """A steady fall in the warm is a dust storm or a wash, unless it is very deep. Single days count as wild."""
    covered, rows = np.zeros(len(days), bool), np.flatnonzero(np.isfinite(y))
    values, number, noise = y[rows], days.number[rows], spread(np.diff(y[rows])) / np.sqrt(2)
    leap, back, clean = max(LEAP, 5 * noise), _BACK + 3 * noise, max(0, np.quantile(values, 0.9))
    cold = np.where(np.isnan(days.coldest), abs(days.settings.site.latitude) > _SNOW_LATITUDE, days.coldest < _SNOW_C)
    may_snow = (cold | np.append(False, cold[:-1])) & ~(days.logged_reference | days.logged_both)
    for start in (np.flatnonzero(np.abs(np.diff(values)) > leap / 2) + 1).tolist():
        before = median(values[:start][~covered[rows[:start]]][-_STEADY_DAYS:])
        highest = max(before, clean)  # snow that slides off may clean
        if covered[rows[start]] or before - leap < values[start] < highest + leap:
            continue
        later = slice(start, np.searchsorted(number, number[start] + _LONGEST_DAYS))
        lowest = before - back - _DAILY_DUST * (number[later] - number[start])
        usual = np.append((values[later] > lowest) & (values[later] < highest + back), [True] * _STEADY_DAYS)
        end = start + int(sliding_window_view(usual, _STEADY_DAYS).all(axis=1).argmax())
        if end > start + 1 and (end < later.stop or end == len(values)):
            depth = median(np.abs(values[start:end] - before))
            brief = end < len(values) and number[end] - number[start] <= _BRIEF_DAYS
            patchy = median(np.abs(np.diff(values[start:end]))) > leap
            if depth > _BEYOND_MUD or (may_snow[rows[start]] and (depth > BLANKET or brief or patchy)):
                covered[rows[start] : rows[end - 1] + 1] = True
    return covered
