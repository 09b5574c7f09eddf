"""Sets aside the days whose dates cannot be right, as after a clock has jumped to 1970 or to 2099."""

from collections.abc import Sequence

import numpy as np

from ...data.tables import Mask

_FIRST_YEAR = 1990  # no record is older
_STRETCH_GAP_DAYS = 3  # a longer gap begins a new stretch
_LOST_CLOCK_DAYS = 730  # a few days this long before all others come from a lost clock
_STRAY_DAYS = 31  # the most that are taken to be so few


def possible_days(numbers: Sequence[int], today: int) -> Mask:
    """Of sorted day numbers. A stretch of days is impossible if it is short beside the leap that leads to it.

    So a record that runs on from the present into the future, as an emulator's does, stays whole.
    """
    days = np.array(numbers, np.int64)
    possible = days >= (_FIRST_YEAR - 1970) * 365
    rows = np.flatnonzero(possible)
    stretches = np.split(rows, np.flatnonzero(np.diff(days[rows]) > _STRETCH_GAP_DAYS) + 1) if len(rows) else []
    reached = today
    for stretch in stretches:
        first, last = days[stretch[[0, -1]]]
        if first > today + 1 and first - reached > len(stretch):
            possible[stretch] = False
        else:
            reached = max(reached, last)
    kept = np.flatnonzero(possible)
    for leap in (np.flatnonzero(np.diff(days[kept]) > _LOST_CLOCK_DAYS) + 1).tolist():
        if leap <= min(_STRAY_DAYS, len(kept) - leap - 1):
            possible[kept[:leap]] = False
    return possible
