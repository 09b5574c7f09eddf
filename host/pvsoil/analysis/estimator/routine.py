"""Learns when a site's reference is washed, and how far its log of that can be believed."""

import numpy as np

from ...data.tables import Floats
from ..parameters import Parameters
from ..statistics import median, scaled_mad, sums_to_the_end
from .observations import Log, Observations

_OLDEST_DAYS = 60  # since a wash: beyond this the chance of the next is constant


def entries_shown(seen: Observations, rate: float, noise: float, parameters: Parameters) -> tuple[float, float]:
    """How many logged washes of the reference moved the ratio, of how many that should plainly have done so."""
    log, ratio = seen.log, np.append(seen.ratio, np.nan)
    day = np.cumsum(log.elapsed)
    cleaned = np.maximum.accumulate(day * ~log.quiet)
    rows = np.flatnonzero(log.wash_ref[1:]) + 1
    expected = rate * (day[rows] - cleaned[rows - 1])
    fall = ratio[rows - 1] - np.fmin(ratio[rows], ratio[rows + 1])  # it may have come a noon late
    telling = (expected > parameters.outlier_sds * np.sqrt(2 * noise)) & np.isfinite(fall) & ~(log.rain[rows] > 0)
    return float((np.abs(fall) > parameters.telling_step * expected)[telling].sum()), float(telling.sum())


def true_share(shown: float, logged: float, parameters: Parameters) -> float:
    """Of the logged washes of the reference. It is low where the log is filled in by the calendar."""
    prior_count, prior = parameters.wash_prior_count, parameters.true_wash_ref
    return min(prior, (shown + prior_count * prior) / (logged + prior_count))


def wash_hazard(log: Log, true: float, washed: Floats, unlogged: Floats, parameters: Parameters) -> Floats:
    """The gaps between washes are log-normal, or with a small share at random. Some washes are not logged.

    `true` is the `true_share` of the log.
    """
    prior_count, day = parameters.wash_prior_count, np.cumsum(log.elapsed)
    turns = np.searchsorted(np.cumsum(washed), np.arange(0.5, washed.sum()))
    gaps = np.log(np.maximum(np.diff(day[np.minimum(turns, len(day) - 1)]), 1))
    # A stray entry does not make a log, and its gaps say little of the routine until the other washes are found.
    logged = log.wash_ref.sum() * true
    kept = min(1.0, logged * parameters.rarest_entries / day[-1])
    count = len(gaps) * (1 if unlogged.any() else kept)
    share = count / (count + prior_count)
    centre = share * median(gaps, 0.0) + (1 - share) * np.log(parameters.wash_days)
    scatter = np.sqrt(share * scaled_mad(gaps - median(gaps, 0.0)) ** 2 + (1 - share) * parameters.wash_regularity**2)
    ages = np.arange(1, 4 * _OLDEST_DAYS)
    usual = np.exp(-(((np.log(ages) - centre) / max(scatter, parameters.least_irregularity)) ** 2) / 2) / ages
    random = np.exp(-ages / (2 * np.exp(centre)))
    lengths = (1 - parameters.random_washes) * usual / usual.sum() + parameters.random_washes * random / random.sum()
    hazard = (lengths / sums_to_the_end(lengths))[:_OLDEST_DAYS]

    # Where a log is kept, a day with no entry is the less likely to have had a wash.
    prior = 1 - kept * (1 - parameters.unlogged_share)
    missed = (unlogged.sum() + prior_count * prior) / (unlogged.sum() + logged + prior_count)
    return np.asarray(np.minimum(hazard * missed / (1 - hazard + hazard * missed), 0.9))
