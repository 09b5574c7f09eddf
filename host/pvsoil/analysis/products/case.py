"""What the checks of one pair of cells are given."""

import numpy as np
from msgspec import Struct

from ...data.tables import Mask
from ..daily.calibration import Measured
from ..daily.days import Days, Pair
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS


class Case(Struct, frozen=True):
    days: Days
    pair: Pair
    estimate: Estimate
    measured: Measured
    recent: Mask  # the last year: what is older has been put right, or shows in it too

    def goes_on(self, rows: Mask) -> bool:
        """Whether a fault on those days is more than a passing one, and still to be mended."""
        return bool(rows[-PARAMETERS.overdue_days :].sum() >= PARAMETERS.faulty_days)

    def span(self, rows: Mask) -> str:
        first, last = (self.days.dates[row] for row in np.flatnonzero(rows)[[0, -1]])
        return f"on {first}" if first == last else f"on {rows.sum()} days from {first} to {last}"
