import numpy as np
import pytest

from pvsoil.analysis.estimator.events import State
from pvsoil.analysis.estimator.matrices import Matrices, inverses

SIZE = len(State)


def test_the_entries_that_are_held_act_as_the_whole_matrices():
    rng, whole = np.random.default_rng(0), np.zeros((4, 3, SIZE, SIZE))
    entries = {
        (State.SOILED, State.RATE): rng.normal(size=(4, 3)),
        (State.SOILED, State.SOILED): rng.normal(size=3),
        (State.GAIN, State.RATE): rng.normal(size=(4, 1)),
        (State.OFFSET, State.OFFSET): 1,
    }
    for (row, column), values in entries.items():
        whole[:, :, row, column] = values
    held, vectors, events = Matrices(entries, 4, 3), rng.normal(size=(4, SIZE)), np.array([2, 0])
    assert held.of(1, events) == pytest.approx(whole[1, events])
    assert held.of(np.array([3, 1]), events) == pytest.approx(whole[[3, 1], events])
    assert held.after(vectors) == pytest.approx(np.einsum("di,deij->dje", vectors, whole))
    assert held.between(vectors) == pytest.approx(np.einsum("di,deij,dj->de", vectors, whole, vectors))


def test_covariances_are_inverted_however_much_their_states_differ_in_size():
    roots, sds = np.random.default_rng(0).normal(size=(50, SIZE, 2 * SIZE)), np.logspace(-7, 0, SIZE)
    plain, scales = roots @ roots.transpose(0, 2, 1), np.outer(sds, sds)
    assert inverses(plain * scales) * scales == pytest.approx(np.linalg.inv(plain), abs=1e-10)
