"""Statistics that a few wild values do not move."""

import numpy as np

from ..data.tables import Floats


def spread(values: Floats, default: float = 0.0) -> float:
    """The standard deviation about zero, from the median size of the finite values."""
    sizes = np.sort(np.abs(values[np.isfinite(values)]))
    return 1.4826 * float(sizes[len(sizes) // 2]) if len(sizes) else default


def weighted_medians(values: Floats, weights: Floats) -> Floats:
    """Of each row; NaN where it has no weight."""
    weights = np.where(np.isfinite(values), weights, 0)
    order = np.argsort(values, axis=1)
    running = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    middle = (running >= running[:, -1:] / 2).argmax(axis=1)
    medians = np.take_along_axis(values, order, axis=1)[np.arange(len(values)), middle]
    return np.where(running[:, -1] > 0, medians, np.nan)


def median(values: Floats) -> float:
    """Of the finite values; NaN if there are none."""
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if len(ordered) else np.nan


def weighted_means(values: Floats, weights: Floats) -> Floats:
    """Of each row; NaN where it has no weight."""
    weights = np.where(np.isfinite(values), weights, 0)
    totals = weights.sum(axis=-1)
    return np.asarray((np.nan_to_num(values) * weights).sum(axis=-1) / np.where(totals > 0, totals, np.nan))


def student_weights(residuals: Floats, sd: float) -> Floats:
    """Precisions under Student's t with four degrees of freedom."""
    return 5 / (4 * sd**2 + residuals**2)


def regress(features: Floats, values: Floats, prior_sd: Floats) -> tuple[Floats, Floats]:
    """Coefficients with their standard errors, by Student-t regression with a prior about zero."""
    good = np.isfinite(values) & np.isfinite(features).all(axis=1)
    x, y = features[good], values[good]
    coefficients: Floats
    coefficients, covariance = np.zeros(len(prior_sd)), np.diag(prior_sd**2)
    for _ in range(6 if len(y) > len(prior_sd) else 0):
        residuals = y - x @ coefficients
        weighted = x.T * student_weights(residuals, max(spread(residuals), 1e-5))
        covariance = np.linalg.inv(weighted @ x + np.diag(prior_sd**-2.0))
        coefficients = covariance @ (weighted @ y)
    return coefficients, np.sqrt(np.diag(covariance))
