"""Losses over calendar periods."""

from collections.abc import Sequence

import numpy as np

from ...data.results import PeriodLoss
from ...data.tables import Floats
from ..statistics import median


def weighted_ratio(sr: Floats, insolation: Floats) -> float | None:
    """The insolation-weighted soiling ratio: 0.9 at 8 kWh/m² and 1.0 at 2 give 0.92."""
    both = np.isfinite(sr) & (insolation > 0)
    return float(np.average(sr[both], weights=insolation[both])) if both.any() else None


def usual_if_unknown(insolation: Floats) -> Floats:
    """For weights: an instrument that gives only a ratio measures no light."""
    return np.where(np.isnan(insolation), median(insolation, 1.0), insolation)


def period_losses(dates: Sequence[str], sr: Floats, insolation: Floats, letters: int) -> list[PeriodLoss]:
    """For each period that the first `letters` of an ISO date name."""
    names, starts = np.unique([date[:letters] for date in dates], return_index=True)
    periods = []
    for name, rows in zip(names.tolist(), np.split(np.arange(len(dates)), starts[1:]), strict=False):
        if (ratio := weighted_ratio(sr[rows], insolation[rows])) is not None:
            periods.append(PeriodLoss(name, round(ratio, 5), round(1 - ratio, 5), int(np.isfinite(sr[rows]).sum())))
    return periods
