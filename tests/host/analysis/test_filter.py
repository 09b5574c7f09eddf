"""The switching filter against two things that share no code with it: statsmodels, and the sum over every path."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pvsoil.analysis.estimator.filter import UNLABELLED, Belief, Model, smooth

STATES, MEASUREMENTS = 3, 2


def covariance(rng, *shape):
    roots = rng.normal(size=(*shape, STATES, STATES))
    return roots @ roots.swapaxes(-1, -2) / STATES


def some_model(seed, days, events):
    """Its regime is the last event. A tenth of the values are missing."""
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((days, MEASUREMENTS)) < 0.1, np.nan, rng.normal(size=(days, MEASUREMENTS)))
    model = Model(
        transition=rng.normal(0, 0.5, (days, events, STATES, STATES)),
        drive=rng.normal(size=(days, events, STATES)),
        process=covariance(rng, days, events),
        values=values,
        design=rng.normal(size=(days, MEASUREMENTS, STATES)),
        noise=rng.uniform(0.2, 1, (days, MEASUREMENTS, events)),
        chances=rng.dirichlet(np.ones(events), (days, events)),
        next_regime=np.tile(np.arange(events), (events, 1)),
        labels=np.full((days, events), UNLABELLED),
    )
    return model, Belief(np.ones(1), rng.normal(size=(1, STATES)), covariance(rng, 1), *np.zeros((2, 1), int))


@pytest.mark.parametrize("seed", range(3))
def test_with_one_event_it_equals_the_smoother_of_statsmodels(seed):
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    model, start = some_model(seed, 40, 1)
    theirs = KalmanSmoother(MEASUREMENTS, STATES, STATES)
    theirs.bind(model.values.copy())
    theirs["design"], theirs["selection"] = np.moveaxis(model.design, 0, -1), np.eye(STATES)
    theirs["obs_cov"] = np.eye(MEASUREMENTS)[:, :, None] * model.noise[:, :, 0].T
    # Its step on a day leads to the next day, and ours from the day before.
    for name, ours in (
        ("transition", model.transition),
        ("state_intercept", model.drive),
        ("state_cov", model.process),
    ):
        theirs[name] = np.moveaxis(np.roll(ours[:, 0], -1, axis=0), 0, -1)
    step = model.transition[0, 0]
    theirs.initialize_known(
        step @ start.means[0] + model.drive[0, 0], step @ start.covariances[0] @ step.T + model.process[0, 0]
    )
    expected, found = theirs.smooth(), smooth(model, start, 1)
    assert found.means == pytest.approx(expected.smoothed_state.T, abs=1e-8)
    assert found.variances == pytest.approx(np.diagonal(expected.smoothed_state_cov), abs=1e-8)


def along(path, model, start):
    """The probability of that path and the values, and the means and variances of the states given both.

    All the days' states are one Gaussian, which is conditioned on all the values at once.
    """
    days = len(path)
    mean, loading, chance = start.means[0], np.eye(STATES, STATES * (days + 1)), 1.0
    shocks, means, loadings = np.zeros((STATES * (days + 1),) * 2), [], []
    shocks[:STATES, :STATES] = start.covariances[0]
    for day, (before, event) in enumerate(zip((0, *path), path, strict=False)):
        own = slice(STATES * (day + 1), STATES * (day + 2))
        mean, loading = (
            model.transition[day, event] @ mean + model.drive[day, event],
            model.transition[day, event] @ loading,
        )
        loading[:, own], shocks[own, own] = np.eye(STATES), model.process[day, event]
        chance *= model.chances[day, before, event]
        means.append(mean)
        loadings.append(loading)
    mean, states = np.concatenate(means), np.vstack(loadings) @ shocks @ np.vstack(loadings).T
    given = np.isfinite(model.values).ravel()
    design = np.einsum("de,dms->dmes", np.eye(days), model.design).reshape(days * MEASUREMENTS, -1)[given]
    spread = design @ states @ design.T + np.diag(model.noise[np.arange(days), :, path].ravel()[given])
    values, gain = model.values.ravel()[given], states @ design.T @ np.linalg.inv(spread)
    chance *= multivariate_normal(design @ mean, spread).pdf(values)
    return chance, mean + gain @ (values - design @ mean), np.diag(states - gain @ design @ states)


class WholePaths:
    """Labels under which nothing is merged: each branch gets one of its own."""

    def __getitem__(self, day):
        return self

    def take(self, events):
        return np.arange(len(events))


@pytest.mark.parametrize("seed", range(4))
def test_over_a_few_days_it_equals_the_enumeration_of_every_path(seed):
    days, events = 4, 3
    model, start = some_model(seed, days, events)
    paths = np.array(list(product(range(events), repeat=days)))
    chances, means, variances = map(np.array, zip(*(along(tuple(path), model, start) for path in paths), strict=True))
    chances /= chances.sum()
    found = smooth(model._replace(labels=WholePaths()), start, len(paths), negligible=0)
    assert found.means.ravel() == pytest.approx(chances @ means, abs=1e-6)
    assert found.variances.ravel() == pytest.approx(chances @ (variances + (means - chances @ means) ** 2), abs=1e-6)
    assert found.events == pytest.approx(np.tensordot(chances, np.eye(events)[paths], 1), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_merging_keeps_the_mean_the_variance_and_the_chances_of_the_day(seed):
    model, start = some_model(seed, 2, 3)
    merged, whole = (smooth(each, start, 9, negligible=0) for each in (model, model._replace(labels=WholePaths())))
    assert len(merged.beliefs[-1].weights) == 3
    for name in ("means", "variances", "events"):
        assert getattr(merged, name)[-1] == pytest.approx(getattr(whole, name)[-1], abs=1e-6)
