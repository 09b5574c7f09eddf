"""The steps that lead from each day's `sr_measured` to its `sr`. reporting/explanation.py puts them into words."""

import numpy as np

from ...data.tables import Floats
from ..checks.record import Record
from ..daily.calibration import Measured
from ..estimator.estimate import Estimate

DIGITS = 5  # of a published ratio


def adjustments(record: Record, measured: Measured, estimate: Estimate) -> dict[str, Floats]:
    """By column. They are rounded so that they add up exactly, and are NaN on a day that lacks either ratio."""
    daily, pair = estimate.daily, record.pair
    reference = np.maximum(1000 * pair.noon_suns, 1)
    soiled = np.maximum(reference * measured.sr * measured.k, 1)
    by_zeros = np.log(np.maximum(1 - pair.zeros / np.column_stack([soiled, reference]), 0.5)) @ [1, -1]
    by_sensors = by_zeros - record.corrected * pair.noon_suns
    logarithms = {
        "adj_sensors": by_sensors,
        "adj_screening": daily.screened - np.log(soiled / reference) - by_sensors,
        "adj_alignment": daily.ratio - daily.screened,
        "adj_gain": np.log(measured.k) - daily.gain + estimate.mismatch,
        "adj_excursion": -daily.excursion,
        "adj_reference": -daily.noon_factor * daily.reference_depth,
    }
    so_far = measured.sr * np.exp(np.cumsum(np.nan_to_num(list(logarithms.values())), axis=0))
    ratios = np.vstack([measured.sr, so_far, estimate.sr]).round(DIGITS) + 0 * estimate.sr
    return dict(zip([*logarithms, "adj_noise"], np.diff(ratios, axis=0) + 0.0, strict=True))
