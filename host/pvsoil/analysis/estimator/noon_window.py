"""A rain or a wash may fall within the noon window, whose mean then lies between the dirt of two noons.

The model gives each day one state. The half-hours show when one day's state gave way to the next.
"""

from typing import NamedTuple

import numpy as np

from pvsoil_station.core.sun import DAY_S

from ...data.tables import Floats
from ..daily.bins import BIN_CENTRES_S, BIN_S, DAY_BINS, DAYLIGHT, WINDOW
from ..parameters import Parameters
from ..statistics import scaled_mad
from .events import State
from .fitting import Fit
from .observations import Log

_BINS = int(WINDOW.sum())
# A step may fall on any edge of the half-hours of two successive windows. The middle edge is all the time between them.
_STARTS_S = BIN_CENTRES_S[DAYLIGHT][WINDOW] - BIN_S // 2
_EDGES_S = np.concatenate([_STARTS_S, [DAY_S // 2], DAY_S + BIN_S + _STARTS_S])  # from the earlier noon
_WITHIN_A_BIN = 1 / (12 * _BINS**2)  # the variance of a share, since a step seldom falls on an edge itself


class WindowShares(NamedTuple):
    """By day, of the light of the noon window."""

    before: Floats  # what fell while the cell was as on the day before
    after: Floats  # and as on the day after
    variance: Floats  # that the doubt of both gives to the window's mean depth


def window_shares(fit: Fit, parameters: Parameters) -> WindowShares:
    prior, likelihoods = _prior(fit, parameters), _likelihoods(fit)
    chances = _summing_to_1(prior * likelihoods)
    in_doubt = _summing_to_1((prior + _if_only_dated(fit.seen.log, parameters)) * likelihoods)
    light = fit.premise.stretch.light.irradiance[:, DAYLIGHT][:, WINDOW] + 1e-6
    passed = np.cumsum(np.pad(_summing_to_1(light), ((0, 0), (1, 0))), axis=1)
    squared_steps = np.diff(fit.found.means[:, State.SOILED]) ** 2

    def mean_and_variance(shares: Floats) -> Floats:
        mean = (chances * shares).sum(axis=1)
        squares = (shares - mean[:, None]) ** 2 + _WITHIN_A_BIN * (shares > 1e-9)
        return np.array([mean, squared_steps * (in_doubt * squares).sum(axis=1)])

    # By step and edge: the share of the earlier window that follows it, and of the later one that comes before it.
    after, of_after = np.pad(mean_and_variance(np.pad(1 - passed[:-1], ((0, 0), (0, _BINS)))), ((0, 0), (0, 1)))
    before, of_before = np.pad(mean_and_variance(np.pad(passed[1:], ((0, 0), (_BINS, 0)))), ((0, 0), (1, 0)))
    both = np.maximum(before + after, 1)
    return WindowShares(before / both, after / both, of_before + of_after)


def _summing_to_1(weights: Floats) -> Floats:
    """Each row, unless it holds nothing."""
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


def _if_only_dated(log: Log, parameters: Parameters) -> Floats:
    """By step and edge. An entry at midnight may give only its date, and the wash have come in or after the window."""
    dated = np.abs(log.since_both[1:] - 0.5) * 24 < parameters.dated_hours
    later_window = (np.arange(len(_EDGES_S)) > _BINS) / _BINS
    return np.asarray(dated[:, None] * (later_window + np.eye(len(_EDGES_S))[-1]))


def _prior(fit: Fit, parameters: Parameters) -> Floats:
    """By step and edge. Any time will do, unless the log or the gauge names one."""
    log, (days, _, rows, _, _) = fit.seen.log, fit.premise.stretch
    elapsed, rain, at_noon = log.elapsed[1:], np.nan_to_num(log.rain[1:]), days.rain_at_noon[rows]
    any_time = np.ones((len(elapsed), len(_EDGES_S)))
    any_time[:, _BINS] = 2 * (elapsed * DAY_BINS - _BINS)  # each window is shared by two steps

    named = np.zeros(any_time.shape)
    named[:, :_BINS], named[:, _BINS + 1 :] = (each[:, None] / (2 * _BINS) for each in (at_noon[:-1], at_noon[1:]))
    named[:, _BINS] = np.maximum(rain - named.sum(axis=1), 0)
    named *= (rain > 0)[:, None]
    for step in np.flatnonzero(log.wash_both[1:]).tolist():
        logged_s = (elapsed[step] - log.since_both[step + 1]) * DAY_S
        edges_s = _EDGES_S + (np.arange(len(_EDGES_S)) > _BINS) * (elapsed[step] - 1) * DAY_S
        named[step] = np.maximum(1 - np.abs(edges_s - logged_s) / BIN_S, 0)
        named[step, _BINS] = max(1 - np.delete(named[step], _BINS).sum(), 0)

    return _summing_to_1(named) + parameters.mistimed_step * _summing_to_1(any_time)


def _likelihoods(fit: Fit) -> Floats:
    """By step and edge, but for a factor: of the half-hours, if those up to that edge were as on the earlier day."""
    seen, site, means = fit.seen, fit.site, fit.found.means.T
    slant = seen.bin_slant[:, DAYLIGHT][:, WINDOW]
    clean, gap = (means[State.GAIN] + means[State.COVER])[:, None], fit.found.gap[:, None]
    shown = seen.window_ratios - (means[State.ERROR] + seen.per_twist * means[State.TWIST])[:, None]
    # A day's own noise is the same in all its half-hours, so together they show no more than one does.
    variance = scaled_mad(shown - clean + slant * gap) ** 2 + _BINS * (site.noise_variance + site.error_variance)
    shown, slant = (np.hstack([each[:-1], each[1:]]) for each in (shown, slant))
    earlier, later = shown - clean[:-1] + slant * gap[:-1], shown - clean[1:] + slant * gap[1:]
    # Student's t with four degrees of freedom, so that a shadow has little say.
    for_earlier = np.nan_to_num(2.5 * np.log((4 * variance + later**2) / (4 * variance + earlier**2)))
    scores = np.cumsum(np.pad(for_earlier, ((0, 0), (1, 0))), axis=1)
    return np.asarray(np.exp(scores - scores.max(axis=1, keepdims=True)))
