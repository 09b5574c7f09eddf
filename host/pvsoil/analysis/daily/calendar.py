"""Sets aside the days whose dates cannot be right, as after a clock has jumped to 1970 or to 2099."""

from collections.abc import Sequence

import numpy as np

from ...data.tables import Mask
from ..parameters import PARAMETERS


def possible_days(numbers: Sequence[int], today: int) -> Mask:
    """Of sorted day numbers. A stretch of days is impossible if it is short beside the leap that leads to it.

    So a record that runs on from the present into the future, as an emulator's does, stays whole.
    """
    days = np.array(numbers, np.int64)
    possible = days >= (PARAMETERS.first_year - 1970) * 365
    rows = np.flatnonzero(possible)
    stretches = np.split(rows, np.flatnonzero(np.diff(days[rows]) > PARAMETERS.bridged_days) + 1) if len(rows) else []
    reached = today
    for stretch in stretches:
        first, last = days[stretch[[0, -1]]]
        if first > today + 1 and first - reached > len(stretch):
            possible[stretch] = False
        else:
            reached = max(reached, last)
    kept = np.flatnonzero(possible)
    for leap in (np.flatnonzero(np.diff(days[kept]) > PARAMETERS.lost_clock_days) + 1).tolist():
        if leap <= min(PARAMETERS.stray_days, len(kept) - leap - 1):
            possible[kept[:leap]] = False
    return possible
