"""A switching Kalman filter and its smoother. It knows no model: the states and the events are only numbers here.

Each day, every hypothesis branches into every event, and each branch is an ordinary Kalman filter. The likeliest
branches are kept, and those with the same label are merged into one Gaussian. The smoother walks back through the same
branches (Kim 1994, Journal of Econometrics 60).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
UNLABELLED = -1
_NEGLIGIBLE = 1e-9  # the probability below which a branch is dropped, as a share of the likeliest one's
_JITTER = 1e-14  # a variance that keeps the covariance of an exactly known state invertible


class Model(NamedTuple):
    """Given the day's event:

    states = transition · states of the day before + drive + N(0, process)
    values = design · states + N(0, noise)
    """

    transition: Array  # by day, event, state and state
    drive: Array  # by day, event and state
    process: Array  # by day, event, state and state
    values: Array  # by day and measurement; NaN where missing. The first measurement decides which branches are kept
    design: Array  # by day, measurement and state
    noise: Array  # by day, measurement and event: a variance
    chances: Array  # by day, regime of the day before, and event
    next_regime: Array  # by regime and event
    labels: Array  # by day and event. A branch that is UNLABELLED keeps the label of its hypothesis


class Belief(NamedTuple):
    """A mixture of Gaussians, with a row for each hypothesis."""

    weights: Array
    means: Array
    covariances: Array
    regimes: Array
    labels: Array


class Posterior(NamedTuple):
    """By day, given all the days."""

    means: Array
    variances: Array
    events: Array  # the probability of each
    regimes: Array  # the probability of each
    beliefs: list[Belief]  # given only the days up to each


class _Branches(NamedTuple):
    """Those that were kept on one day."""

    parents: Array
    events: Array
    children: Array
    shares: Array  # of the child's weight


def smooth(model: Model, start: Belief, most_branches: int, negligible: float = 1e-3) -> Posterior:
    """`start` is the belief on the day before the first. The way back skips `negligible` probabilities."""
    beliefs, branches = [start], []
    # What each event would make of the first measurement is linear in the states, so all branches are scored at once.
    design = model.design[:, None, 0, None, :]
    loadings = (design @ model.transition)[:, :, 0]
    targets = model.values[:, :1] - (design[:, :, 0] * model.drive).sum(axis=2)
    floors = (design @ model.process * design).sum(axis=(2, 3)) + model.noise[:, 0]
    with np.errstate(divide="ignore"):
        log_chances = np.log(model.chances)
    for day, measured in enumerate(np.isfinite(model.values).tolist()):
        belief = beliefs[-1]
        scores = log_chances[day].take(belief.regimes, 0) + np.log(belief.weights)[:, None]
        if measured[0]:
            loading = loadings[day]
            variances = np.einsum("hes,es->he", loading @ belief.covariances, loading) + floors[day]
            scores += _log_normal(targets[day] - belief.means.dot(loading.T), variances)
        belief, kept = _step(model, day, belief, scores, most_branches, measured)
        beliefs.append(belief)
        branches.append(kept)
    return _walk_back(model, beliefs, branches, negligible)


def _log_normal(misses: Array, variances: Array) -> Array:
    """The log density, but for a constant."""
    return np.asarray(-0.5 * (misses * misses / variances + np.log(variances)))


def _step(
    model: Model, day: int, belief: Belief, scores: Array, most_branches: int, measured: list[bool]
) -> tuple[Belief, _Branches]:
    """`scores` are the log probabilities of the branches, by hypothesis and event."""
    scores = scores.ravel()
    chosen = scores.argsort()[-most_branches:]
    chosen = chosen[scores.take(chosen) > scores[chosen[-1]] + np.log(_NEGLIGIBLE)]
    parents, events = np.divmod(chosen, model.drive.shape[1])
    scores = scores.take(chosen)
    means, covariances = _predict(
        model.transition[day].take(events, 0),
        model.drive[day].take(events, 0),
        model.process[day].take(events, 0),
        belief.means.take(parents, 0),
        belief.covariances.take(parents, 0),
    )
    for index in [index for index, given in enumerate(measured) if given]:
        design = model.design[day, index]
        shared, misses = covariances.dot(design), model.values[day, index] - means.dot(design)
        variances = shared.dot(design) + model.noise[day, index].take(events)
        gains = shared / variances[:, None]
        means += gains * misses[:, None]
        covariances -= _outer(gains, shared)
        if index:
            scores = scores + _log_normal(misses, variances)
    weights = np.exp(np.maximum(scores - max(scores.tolist()), 2 * np.log(_NEGLIGIBLE)))

    labels = model.labels[day].take(events)
    labels = np.where(labels == UNLABELLED, belief.labels.take(parents), labels)
    regimes = model.next_regime[belief.regimes.take(parents), events]
    groups: dict[tuple[int, int], int] = {}
    children = np.array([groups.setdefault(key, len(groups)) for key in zip(regimes.tolist(), labels.tolist())])  # noqa: B905
    totals = np.bincount(children, weights)
    shares = weights / totals.take(children)
    merged = _merge((np.arange(len(groups))[:, None] == children) * shares, children, means, covariances)
    return Belief(totals / totals.sum(), *merged, *np.array(list(groups)).T), _Branches(
        parents, events, children, shares
    )


def _predict(transition: Array, drive: Array, process: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    later = transition @ covariances @ transition.transpose(0, 2, 1).copy()  # a copy multiplies twice as fast
    return (transition @ means[:, :, None])[:, :, 0] + drive, later + process


def _outer(left: Array, right: Array) -> Array:
    return left[:, :, None] * right[:, None, :]


def _merge(mixing: Array, groups: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """The mean and covariance of each group's mixture. Each row of `mixing` holds one group's shares."""
    merged = mixing.dot(means)
    apart = means - merged.take(groups, 0)
    spread = (covariances + _outer(apart, apart)).reshape(len(means), -1)
    return merged, mixing.dot(spread).reshape(-1, *covariances.shape[1:])


def _branch_weights(beliefs: list[Belief], branches: list[_Branches], negligible: float) -> list[Array]:
    """By day, the probability of each branch given all the days."""
    weights, later = [], beliefs[-1].weights
    for belief, kept in zip(beliefs[-2::-1], branches[::-1], strict=True):
        own = later.take(kept.children) * kept.shares
        own *= own >= negligible
        weights.append(own := own / own.sum())
        later = np.bincount(kept.parents, own, len(belief.weights))
    return weights[::-1]


def _walk_back(model: Model, beliefs: list[Belief], branches: list[_Branches], negligible: float) -> Posterior:
    """Rauch, Tung and Striebel's recursion along each branch. The branches of all days stand in one table."""
    weight = np.concatenate(_branch_weights(beliefs, branches, negligible))
    day = np.repeat(np.arange(len(branches)), [len(each.parents) for each in branches])[weight > 0]
    parent, event, child, _ = (np.concatenate(column)[weight > 0] for column in zip(*branches, strict=True))
    firsts = np.cumsum([0, *(len(belief.weights) for belief in beliefs)])
    weight, parent, child = weight[weight > 0], parent + firsts[day], child + firsts[day + 1]
    _, means, covariances, regimes, _ = map(np.concatenate, zip(*beliefs, strict=True))

    filtered, filtered_covariance, transition = means[parent], covariances[parent], model.transition[day, event]
    predicted, predicted_covariance = _predict(
        transition, model.drive[day, event], model.process[day, event], filtered, filtered_covariance
    )
    # The transposes of the smoother's gains.
    gains = np.linalg.solve(predicted_covariance + _JITTER * np.eye(means.shape[1]), transition @ filtered_covariance)
    shares = weight / np.bincount(parent, weight)[parent]
    bounds = np.searchsorted(day, np.arange(len(branches) + 1)).tolist()
    for rows in map(slice, bounds[-2:0:-1], bounds[:1:-1]):
        gain, later, earlier = gains[rows], child[rows], parent[rows]
        mean = filtered[rows] + ((means.take(later, 0) - predicted[rows])[:, None, :] @ gain)[:, 0]
        change = covariances.take(later, 0) - predicted_covariance[rows]
        covariance = filtered_covariance[rows] + gain.transpose(0, 2, 1) @ change @ gain
        mixing = (earlier[:, None] == earlier) * shares[rows]
        means[earlier], covariances[earlier] = _merge(mixing, np.arange(len(mean)), mean, covariance)

    def by_day(values: Array) -> Array:
        return np.add.reduceat(values * weight[:, None], bounds[:-1])

    mean = by_day(means[child])
    variances = np.diagonal(covariances, axis1=1, axis2=2)[child] + (means[child] - mean[day]) ** 2
    regime_count, event_count = model.next_regime.shape
    return Posterior(
        means=mean,
        variances=np.maximum(by_day(variances), 0),
        events=by_day(np.eye(event_count)[event]),
        regimes=by_day(np.eye(regime_count)[regimes[child]]),
        beliefs=beliefs[1:],
    )
