"""The dirt on the array, which no sensor sees: it follows from the soiled cell's, and from who washed what."""

import numpy as np

from pvsoil_station.core.sun import DAY_S

from ...data.tables import Floats, Times
from ..daily.days import Days
from ..estimator.estimate import Estimate
from ..estimator.window import DailyEstimate
from ..parameters import PARAMETERS
from .hand_washes import unlogged_cell_washes


def array_depths(days: Days, estimate: Estimate, washes: Times, first_depth: float | None = None) -> Floats:
    """The array gets the soiled cell's dust and rain, but its own washes. It starts like the cell, or at that depth."""
    daily, known = estimate.daily, np.isfinite(estimate.sr)
    cell = daily.depth - estimate.mismatch
    cell_washed = estimate.both_washed | unlogged_cell_washes(days, estimate)
    cell_washed[: known.argmax() + 1] = False  # earlier dirt is only a guess
    depths: list[float] = []
    apart = 0.0 if first_depth is None else first_depth - cell[0]  # the array's depth less the cell's
    for own, kept, rate, both, since in zip(
        *(each.tolist() for each in (cell, _kept(daily), daily.rate, cell_washed, _since_wash(days, washes))),
        strict=True,
    ):
        apart = rate * since - own if since >= 0 else depths[-1] + rate - own if both else apart * kept
        depths.append(own + apart)
    # What a day's own sky adds to the cell's loss is in proportion to the dirt, of which a washed array has less.
    sky = (-np.log(estimate.sr_energy) / daily.day_slant - cell) * np.where(
        depths < cell, np.maximum(depths, 0) / np.maximum(cell, 1e-9), 1
    )
    return np.asarray(np.maximum(depths + sky, 0))


def _since_wash(days: Days, washes: Times) -> Floats:
    """The days from a wash to the first noon after it; -1 on the other rows."""
    since = np.full(len(days), -1.0)
    for time in washes.tolist():
        if (row := days.row_after(time)) is not None:
            since[row] = (days.noon[row] - time) / DAY_S
    return since


def _kept(daily: DailyEstimate) -> Floats:
    """The share of the dirt that each day's rain left. A dirty cell shows it more finely than the model's levels do."""
    before = np.maximum(np.roll(daily.depth, 1), 1e-6)
    shown = np.clip((daily.depth - daily.rate * (1 - daily.removed / 2)) / before, 0, 1)
    weight = daily.cleaned / (1 + (daily.rate / (min(PARAMETERS.removals) * before)) ** 2)
    return np.asarray(weight * shown + (1 - weight) * (1 - daily.removed))
