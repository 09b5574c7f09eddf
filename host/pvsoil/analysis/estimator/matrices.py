"""Matrices of states by states, thousands at a time: the model has one for each day and event."""

import numpy as np

from ...data.tables import Floats, Mask, Times
from .events import State

Entries = dict[tuple[State, State], Floats | Mask | float]  # by row and column; each by day and event, or broadcast so
SQUARES = (-1, len(State), len(State))


class Matrices:
    """Only the entries that can differ from 0 are held, which are about one in seven."""

    def __init__(self, entries: Entries, days: int, events: int) -> None:
        self._values = np.empty((days, events, len(entries)))
        for index, values in enumerate(entries.values()):
            self._values[:, :, index] = values
        self._rows, self._columns = np.array(list(entries)).T
        self._places = np.eye(len(State) ** 2)[self._rows * len(State) + self._columns]

    def of(self, days: Times | int, events: Times) -> Floats:
        """The whole matrix of each of those events."""
        values = self._values[days].take(events, 0) if isinstance(days, int) else self._values[days, events]
        return np.asarray(values.dot(self._places)).reshape(SQUARES)

    def after(self, vectors: Floats) -> Floats:
        """vector · matrix, with a vector for each day: by day, state and event."""
        weights = np.eye(len(State))[:, self._columns] * vectors[:, None, self._rows]
        return np.asarray(weights @ self._values.transpose(0, 2, 1))

    def between(self, vectors: Floats) -> Floats:
        """vector · matrix · vector: by day and event."""
        return np.asarray(self._values @ (vectors[:, self._rows] * vectors[:, self._columns])[:, :, None])[:, :, 0]


def inverses(covariances: Floats) -> Floats:
    """By Gauss-Jordan elimination of all at once, in half numpy's time. A covariance needs no pivoting."""
    swept = covariances.transpose(1, 2, 0).copy()
    for state in range(len(swept)):
        pivot, column = 1 / swept[state, state], swept[:, state].copy()
        swept[:, state], swept[state, state], column[state] = 0, 1, 0
        swept[state] *= pivot
        swept -= column[:, None] * swept[state]
    return swept.transpose(2, 0, 1).copy()
