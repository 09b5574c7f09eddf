"""Statistics that a few outliers do not move."""

from typing import Literal

import numpy as np

from ..data.tables import Floats, Mask

Z95 = 1.96
MAD_TO_SD = 1.4826  # a normal variable's standard deviation over its median absolute deviation


def quantile(values: Floats, share: float, default: float = np.nan) -> float:
    """Of the finite values; `default` if there are none."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share)) if len(known) else default


def median(values: Floats, default: float = np.nan) -> float:
    """Of the finite values; `default` if there are none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else default


def scaled_mad(values: Floats, default: float = 0.0) -> float:
    """The standard deviation about zero, from the median size of the finite values."""
    return MAD_TO_SD * median(np.abs(values), default / MAD_TO_SD)


def weighted_medians(values: Floats, weights: Floats) -> Floats:
    """Of each row; NaN where it has no weight."""
    weights = np.where(np.isfinite(values), weights, 0)
    order = np.argsort(values, axis=1)
    running = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    middle = (running >= running[:, -1:] / 2).argmax(axis=1)
    medians = np.take_along_axis(values, order, axis=1)[np.arange(len(values)), middle]
    return np.where(running[:, -1] > 0, medians, np.nan)


def sliding_medians(values: Floats, width: int) -> Floats:
    """Of each run of an odd `width` of values, so there are `width` - 1 fewer."""
    return np.sort(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)[:, width // 2]


def running_median(values: Floats, width: int = 3, ends: Literal["edge", "reflect"] = "edge") -> Floats:
    """Over that many of the days that have a value. The first and the last keep theirs, unless `ends` reflect."""
    seen, result = np.isfinite(values), values.copy()
    if seen.any():
        result[seen] = sliding_medians(np.pad(values[seen], width // 2, ends), width)
    return result


def carried(values: Floats, default: float) -> Floats:
    """A missing value becomes the last one before it, or the first of all."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), default)
    return values[known[np.maximum(np.searchsorted(known, np.arange(len(values)), "right") - 1, 0)]]


def weighted_means(values: Floats, weights: Floats) -> Floats:
    """Over the last axis; NaN where there is no weight."""
    known = np.isfinite(values)
    totals = (weights * known).sum(axis=-1)
    return np.asarray((np.where(known, values, 0) * weights).sum(axis=-1) / np.where(totals > 0, totals, np.nan))


def student_weights(residuals: Floats, sd: Floats | float) -> Floats:
    """Precisions under Student's t with four degrees of freedom."""
    return 5 / (4 * sd**2 + residuals**2)


def nearby_sums(values: Floats, width: int) -> Floats:
    """Under a bell-shaped window of that many rows."""
    return np.convolve(values, np.hanning(width))[width // 2 :][: len(values)]


def nearby_spread(values: Floats, width: int, least: float) -> Floats:
    """For each row, the standard deviation about zero of the values near it, as far as it departs from the whole's."""
    whole, sizes = max(scaled_mad(values), least), np.abs(values)
    near = MAD_TO_SD * running_median(sizes, width, "reflect")
    departure = np.log(np.maximum(near, least) / whole)
    # The median of so few values strays by a third on its own.
    departure = np.sign(departure) * np.maximum(np.abs(departure) - 2 / np.sqrt(width), 0)
    return np.asarray(whole * np.exp(departure))


def regress(features: Floats, values: Floats, prior_sd: Floats, weights: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """Coefficients with their standard errors, by Student-t regression with a prior about zero.

    `weights` says how much of an independent observation each row is.
    """
    good = np.isfinite(values + features.sum(axis=1))
    x, y, share = features[good], values[good], np.broadcast_to(weights, values.shape)[good]
    coefficients: Floats
    coefficients, covariance = np.zeros(len(prior_sd)), np.diag(prior_sd**2)
    for _ in range(5 if len(y) > len(prior_sd) else 0):
        residuals = y - x @ coefficients
        weighted = x.T * (share * student_weights(residuals, max(scaled_mad(residuals), 1e-4)))
        covariance = np.linalg.inv(weighted @ x + np.diag(prior_sd**-2.0))
        coefficients = covariance @ (weighted @ y)
    return coefficients, np.sqrt(np.diag(covariance))


def steps(values: Floats) -> Floats:
    """From the row before; 0 on the first."""
    return np.diff(values, prepend=values[:1])


def day_before(values: Floats) -> Floats:
    """The row before; its own on the first."""
    return np.concatenate([values[:1], values[:-1]])


def changes(values: Floats, lag: int) -> Floats:
    """From each row to the one `lag` later, so there are `lag` fewer."""
    return values[lag:] - values[:-lag]


def sums_to_the_end(values: Floats | Mask) -> Floats:
    """For each row, the sum of it and all the later ones."""
    return np.cumsum(values[::-1], dtype=float)[::-1]


def either_side(rows: Mask) -> Mask:
    """Those rows, with the one before and the one after each."""
    return np.convolve(rows, [1, 1, 1])[1:-1] > 0
