"""Inference in a switching linear model: a mixture of Kalman filters forwards, and Kim's smoother backwards.

Each day every history branches into every event. The likeliest branches are kept, and those that share their latest
event are merged into one Gaussian. The smoother then walks back through the same branches.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ...data.tables import Floats, Mask, Times
from ..parameters import Parameters
from .events import Events, Regime, State
from .matrices import SQUARES, Matrices, inverses

_NEGLIGIBLE = 1e-3  # of the probability: the smoother passes over such branches
_FURTHEST = 6.0  # standard deviations
_HOPELESS = 1e-9  # of the likeliest branch's probability: the filter drops such branches
_KEPT_CLEAN, _VERDICT = int(Regime.KEPT_CLEAN), int(Regime.DENIED | Regime.CHANGED)
_REGIMES = 2 ** len(Regime)
_BY_ROW, _BY_COLUMN = np.eye(len(State)).repeat(len(State), 1), np.tile(np.eye(len(State)), len(State))
_LOOSE = np.eye(len(State))  # states · this are the same states, but of the dirt only what rain and wind can take
_LOOSE[State.STUCK, State.REFERENCE] = _LOOSE[State.CEMENTED, State.SOILED] = -1
_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))


class Gauge(Struct, frozen=True):
    """value = design · states + noise, except that with some chance it is off by a Cauchy variable."""

    values: Floats  # by day; NaN without one
    design: Floats
    variance: Floats
    outlier_chance: float
    outlier_scale: float


class Witness(NamedTuple):
    """A rougher gauge, which weighs the branches that the ratio has chosen. Its outliers move its offset."""

    gauge: Gauge
    offset: int  # the state
    in_evidence: bool  # which needs values that are the same in every fit


class SwitchingModel(Struct, frozen=True):
    """states = transition · states before + drive + N(0, process) + removal_sd × loose dirt before × one N(0, 1)."""

    events: Events
    elapsed: Floats  # days
    both_logged: Mask
    transition: Matrices
    drive: Floats  # by day, event and state
    process: Matrices
    removal_sd: Floats  # by event and state
    weather_chances: Floats
    washing_chances: list[Floats]
    ratio: Gauge  # its outliers are passed over
    witnesses: list[Witness]


class History(Struct, frozen=True, array_like=True):
    """What one Gaussian of the mixture remembers of its past."""

    regime: int
    latest: int  # its latest visible event; -1 if that was long ago
    rows_since: int
    stormy: bool  # whether a storm has come since
    age: float  # days since the reference's last wash


class Belief(NamedTuple):
    """A mixture of histories."""

    weights: Floats
    means: Floats
    covariances: Floats
    histories: list[History]


class _Branches(NamedTuple):
    """Those that were kept on one day."""

    parents: Times
    events: Times
    children: Times
    shares: Floats  # of its child's weight
    inliers: Floats  # the probability that the day's ratio was no outlier
    likelihood: float  # of the day's ratio, given the days before


class Posterior(Struct, frozen=True):
    """By day, given all the days."""

    means: Floats
    sds: Floats
    events: Floats  # the probability of each
    regimes: Floats  # the probability of each
    outlier: Floats
    beliefs: list[Belief]  # given only the days up to each
    evidence: float  # the log likelihood of all the ratios

    @property
    def gap(self) -> Floats:
        """How much more dirt the soiled cell holds than the reference."""
        return np.asarray(self.means[:, State.SOILED] - self.means[:, State.REFERENCE])

    def in_regime(self, regime: Regime) -> Floats:
        return np.asarray(self.regimes @ (np.arange(_REGIMES) & regime > 0))


def infer(
    model: SwitchingModel, start: Belief, most_branches: Times, parameters: Parameters, spread: bool
) -> Posterior:
    """`most_branches` is by day. Without `spread` only the means are smoothed, which is enough to learn from."""
    forward, beliefs, branches = _Filter(model, most_branches, parameters), [start], []
    for day in range(len(model.elapsed)):
        belief, kept = forward.step(day, beliefs[-1])
        beliefs.append(belief)
        branches.append(kept)
    return _smooth(model, beliefs, branches, spread)


class _Filter:
    """Its arrays are tiny, so its time goes by the number of numpy calls; `take` is the quickest way to index."""

    def __init__(self, model: SwitchingModel, most_branches: Times, parameters: Parameters) -> None:
        self._model, self._most, self._elapsed = model, most_branches.tolist(), model.elapsed.tolist()
        self._identity = np.eye(max(self._most))
        events, ratio = model.events, model.ratio
        # What each event makes of the day's ratio is linear in the states, so all branches are scored at once.
        self._loadings = model.transition.after(ratio.design)
        self._removals = _LOOSE @ (ratio.design[:, :, None] * model.removal_sd.T)
        self._targets = ratio.values[:, None] - (model.drive @ ratio.design[:, :, None])[:, :, 0]
        self._floors = model.process.between(ratio.design) + ratio.variance[:, None]
        self._floors += events.outlier * (parameters.outlier_spread * ratio.outlier_scale) ** 2
        self._seen = np.isfinite(ratio.values).tolist()
        self._witnesses = [(each, np.isfinite(each.gauge.values).tolist()) for each in model.witnesses]
        self._weather = model.weather_chances[:, (np.arange(_REGIMES) & Regime.COVERED) // Regime.COVERED]
        self._oldest = len(model.washing_chances[0]) - 2
        self._both_logged = model.both_logged.astype(int).tolist()
        self._unwashed = events.unwashed.tolist()
        self._visible, self._hidden = events.visible.tolist(), events.hidden.tolist()
        self._merge_days, self._boost = parameters.merge_days, parameters.second_opinion
        self._lowest = (int(State.SOILED), parameters.least_depth), (int(State.USUAL_RATE), 0.0)
        # A cell may be changed on any day, so that verdict is not favoured until something speaks for it.
        self._least_favoured = parameters.least_opinion * (np.arange(_REGIMES) & Regime.CHANGED > 0)

    def step(self, day: int, belief: Belief) -> tuple[Belief, _Branches]:
        model, (weights, means, covariances, histories) = self._model, belief
        rows = [-1 if each.regime & _KEPT_CLEAN else min(int(each.age + 0.5), self._oldest) for each in histories]
        regimes = np.array([each.regime for each in histories])
        chances = self._weather[day].take(regimes, 0)
        chances *= model.washing_chances[day].take(rows, 0)
        chances *= weights[:, None]
        if self._seen[day]:
            loading, removal = self._loadings[day], means.dot(self._removals[day])
            misses = self._targets[day] - means.dot(loading)
            spread = covariances.reshape(-1, means.shape[1]).dot(loading).reshape(len(means), *loading.shape)
            variances = np.einsum("hse,se->he", spread, loading) + removal * removal + self._floors[day]
            inlying, outlying = _densities(model.ratio, misses, variances)
            chances *= inlying + outlying
        # Whether the log is right about the cells may show only weeks later, so neither answer may crowd out the other.
        chances, later = chances.ravel(), model.events.next_regime[self._both_logged[day]].take(regimes, 0).ravel()
        verdicts = later & _VERDICT
        of_verdict = np.bincount(verdicts, chances, _REGIMES)
        whole = of_verdict.sum()
        of_verdict[of_verdict <= whole * self._least_favoured] = whole
        ranks = chances * (of_verdict**-self._boost).take(verdicts)
        chosen = ranks.argpartition(-self._most[day])[-self._most[day] :]
        weight = chances.take(chosen)
        hopeful = weight > _HOPELESS * max(weight.tolist())
        chosen, weight = chosen[hopeful], weight[hopeful]
        parent, event = np.divmod(chosen, len(model.events))
        mean, covariance, _ = _predict(
            model.transition.of(day, event),
            model.drive[day].take(event, 0),
            model.process.of(day, event),
            model.removal_sd.take(event, 0),
            means.take(parent, 0),
            covariances.take(parent, 0),
        )
        if self._seen[day]:
            # The odds are squared, or a slight doubt of the day would blur all that a sharp reading says.
            inlier = inlying.take(chosen) ** 2
            inlier /= inlier + outlying.take(chosen) ** 2
            _update(mean, covariance, model.ratio.design[day], misses.take(chosen), variances.take(chosen), inlier)
        else:
            inlier = np.ones(len(chosen))
        for witness, heard in self._witnesses:
            if heard[day]:
                likelihoods = _hear(witness, day, mean, covariance)
                if witness.in_evidence:
                    whole *= weight.dot(likelihoods) / weight.sum()
                weight *= likelihoods
        for state, floor in self._lowest:
            if min(mean[:, state].tolist()) < floor:
                possible = _hold_above(floor, state, mean, covariance)
                whole *= weight.dot(possible) / weight.sum()
                weight *= possible

        branches = (each.tolist() for each in (parent, event, later.take(chosen), weight))
        child, merged = self._group(histories, zip(*branches, strict=True), day)
        total = np.bincount(child, weight)
        shares = weight / total.take(child)
        mixing = self._identity[: len(total)].take(child, 1) * shares
        belief = Belief(total / total.sum(), *_merge(mixing, child, mean, covariance), merged)
        return belief, _Branches(parent, event, child, shares, inlier, whole)

    def _group(
        self, histories: list[History], branches: Iterable[tuple[int, int, int, float]], day: int
    ) -> tuple[Times, list[History]]:
        """Which branches are merged, and the history of each group."""
        groups: dict[tuple[int, int, int, bool], tuple[int, float, float]] = {}
        children, elapsed = [], self._elapsed[day]
        # Or an entry could be denied only because it would not suit the routine of the visits.
        unvisited = [False] * len(self._unwashed) if self._both_logged[day] else self._unwashed
        for parent, event, regime, weight in branches:
            past = histories[parent]
            latest, rows_since, stormy = past.latest, past.rows_since + 1, past.stormy
            if self._visible[event]:
                latest, rows_since, stormy = event, 0, False
            elif rows_since >= self._merge_days:
                latest, rows_since = -1, self._merge_days
            key = (regime, latest, rows_since, stormy or self._hidden[event])
            index, total, ages = groups.get(key) or (len(groups), 0.0, 0.0)
            groups[key] = index, total + weight, ages + weight * (past.age + elapsed) * unvisited[event]
            children.append(index)
        return np.array(children), [History(*key, ages / total) for key, (_, total, ages) in groups.items()]


def _densities(gauge: Gauge, misses: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Of these misses as inliers and as outliers, each times its chance."""
    squares, spread = misses * misses, variances + gauge.outlier_scale**2
    inlying = np.exp(np.maximum(squares / (-2 * variances), -100)) / np.sqrt(variances)
    inlying *= (1 - gauge.outlier_chance) / _ROOT_TWO_PI
    return inlying, gauge.outlier_chance / np.pi * np.sqrt(spread) / (squares + spread)


def _predict(
    transition: Floats, drive: Floats, process: Floats, removal_sd: Floats, means: Floats, covariances: Floats
) -> tuple[Floats, Floats, Floats]:
    """The means and covariances a day later, and the covariances of the later states with the earlier."""
    removal, across = removal_sd * means.dot(_LOOSE), transition @ covariances
    later = across @ transition.transpose(0, 2, 1).copy()
    later += process
    later += _outer(removal, removal)
    return (transition @ means[:, :, None])[:, :, 0] + drive, later, across


def _outer(left: Floats, right: Floats) -> Floats:
    """Of each row of states with its partner. Spreading them by a product takes half the time of broadcasting."""
    return np.asarray(left.dot(_BY_ROW) * right.dot(_BY_COLUMN)).reshape(SQUARES)


def _update(
    means: Floats, covariances: Floats, design: Floats, misses: Floats, variances: Floats, inlier: Floats
) -> None:
    """Kalman's update in place, as the moments of its mixture with no update at all."""
    shared, step = covariances.reshape(-1, len(design)).dot(design).reshape(means.shape), misses / variances
    means += shared * (inlier * step)[:, None]
    shrink = inlier * (1 / variances - (1 - inlier) * step * step)
    covariances -= _outer(shared * shrink[:, None], shared)


def _hear(witness: Witness, day: int, means: Floats, covariances: Floats) -> Floats:
    """Updates in place, and gives the likelihoods. What the dirt cannot explain moves the offset."""
    gauge, offset, _ = witness
    design = gauge.design[day]
    misses, shared = (
        gauge.values[day] - means.dot(design),
        covariances.reshape(-1, len(design)).dot(design).reshape(means.shape),
    )
    variances = shared.dot(design) + gauge.variance[day]
    inlying, outlying = _densities(gauge, misses, variances)
    likelihoods = inlying + outlying
    jump = outlying / likelihoods * 4 * misses * misses
    covariances[:, offset, offset] += jump
    shared[:, offset] += jump
    gains = shared / (variances + jump)[:, None]
    means += gains * misses[:, None]
    covariances -= _outer(gains, shared)
    return likelihoods


def _hold_above(floor: float, state: int, means: Floats, covariances: Floats) -> Floats:
    """Moves each mean in place to its likeliest point with that state not below it. Gives the fall in likelihood."""
    below = np.minimum(means[:, state] - floor, 0)
    step = below / covariances[:, state, state]
    means -= covariances[:, state] * step[:, None]
    return np.asarray(np.exp(np.maximum(-below * step / 2, -100)))


def _merge(mixing: Floats, groups: Times, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of each group's mixture. Each row of `mixing` holds one group's shares."""
    merged = mixing.dot(means)
    apart = means - merged.take(groups, 0)
    covariances += _outer(apart, apart)
    return merged, mixing.dot(covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])


def _smooth(model: SwitchingModel, beliefs: list[Belief], branches: list[_Branches], spread: bool) -> Posterior:
    count = len(branches)
    # First how likely each branch is, given all the days.
    weights, weight = [], beliefs[-1].weights
    for day in reversed(range(count)):
        own = weight.take(branches[day].children) * branches[day].shares
        own *= own >= _NEGLIGIBLE  # there are too few branches for all to be so
        weights.append(own := own / own.sum())
        weight = np.bincount(branches[day].parents, own, len(beliefs[day].weights))
    weight = np.concatenate(weights[::-1])
    kept = weight > 0
    day_of = np.repeat(np.arange(count), [len(own) for own in weights[::-1]])[kept]
    *columns, likelihoods = zip(*branches, strict=True)
    parent, event, child, _, inlier = (np.concatenate(parts)[kept] for parts in columns)
    firsts = np.cumsum([0, *(len(belief.weights) for belief in beliefs)])
    weight, parent, child = weight[kept], parent + firsts[day_of], child + firsts[day_of + 1]

    # Then Rauch, Tung and Striebel's recursion along each, with the gains worked out for all at once.
    means, covariances = np.concatenate([b.means for b in beliefs]), np.concatenate([b.covariances for b in beliefs])
    before, before_covariance = means[parent], covariances[parent]
    transition, process = model.transition.of(day_of, event), model.process.of(day_of, event)
    predicted, predicted_covariance, across = _predict(
        transition, model.drive[day_of, event], process, model.removal_sd[event], before, before_covariance
    )
    precisions = inverses(predicted_covariance)
    gains = across.transpose(0, 2, 1) @ precisions
    # Merging gives every history a trace of a dropping, which says nothing of how far it lies from one without.
    precisions[:, State.STUCK], precisions[:, :, State.STUCK] = 0, 0
    shares = weight / np.bincount(parent, weight)[parent]
    bounds = np.searchsorted(day_of, np.arange(count + 1)).tolist()
    for day in range(count - 1, 0, -1):
        rows = slice(bounds[day], bounds[day + 1])
        gain, later, earlier, precision = gains[rows], child[rows], parent[rows], precisions[rows]
        shift, mixing = means.take(later, 0) - predicted[rows], (earlier[:, None] == earlier) * shares[rows]
        square = _outer(shift, shift)
        change = covariances.take(later, 0) - predicted_covariance[rows] if spread else None
        # A merged history may end far from one of its branches, which is then followed only as far as it can stretch.
        distance = np.einsum("hij,hij->h", precision, square if change is None else square + change)
        if max(distance.tolist()) > _FURTHEST**2:
            gain = gain * (_FURTHEST / np.sqrt(np.maximum(distance, _FURTHEST**2)))[:, None, None]
        mean = before[rows] + (gain @ shift[:, :, None])[:, :, 0]
        if change is None:
            means[earlier] = mixing.dot(mean)
        else:
            covariance = before_covariance[rows] + gain @ change @ gain.transpose(0, 2, 1).copy()
            means[earlier], covariances[earlier] = _merge(mixing, np.arange(len(mean)), mean, covariance)

    def by_day(values: Floats) -> Floats:
        return np.add.reduceat((values.T * weight).T, bounds[:-1])

    mean = by_day(means[child])
    variances = np.diagonal(covariances, axis1=1, axis2=2)[child] + (means[child] - mean[day_of]) ** 2
    regimes = np.array([history.regime for belief in beliefs for history in belief.histories])[child]
    return Posterior(
        means=mean,
        sds=np.sqrt(np.maximum(by_day(variances), 0)),
        events=by_day(np.eye(len(model.events))[event]),
        regimes=by_day(np.eye(_REGIMES)[regimes]),
        outlier=by_day(1 - inlier * ~model.events.outlier[event]),
        beliefs=beliefs[1:],
        evidence=float(np.log(likelihoods).sum()),
    )
