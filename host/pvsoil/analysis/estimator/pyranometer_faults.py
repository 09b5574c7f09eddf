"""When the pyranometer can be believed: once the dirt and the sky are taken out, it must keep step with the cells."""

from typing import NamedTuple

import numpy as np

from ...data.tables import Floats
from ..parameters import Parameters
from ..statistics import changes, median, running_median, scaled_mad, sliding_medians
from .events import Events, State
from .inference import Posterior
from .site import Pyranometer


class PyranometerFaults(NamedTuple):
    """By day, as logarithms of its reading divided by the reference's. They are 0 where it shows no such fault."""

    step: Floats  # between the days before and the days from that one on
    scatter: Floats  # within the noon windows of those weeks
    drift: Floats  # since the day before, however small. The model allows for a slow one

    def deny_it(self) -> bool:
        return bool(self.step.any() or self.scatter.any())


def pyranometer_faults(
    own: Pyranometer | None, found: Posterior, events: Events, parameters: Parameters
) -> PyranometerFaults:
    faults, reach = PyranometerFaults(*np.zeros((3, len(found.means)))), parameters.step_days
    if own is None or len(rows := np.flatnonzero(np.isfinite(own.ratio))) < 2 * reach:
        return faults
    depths = found.means[:, [State.REFERENCE, State.STUCK, State.SOILED]]
    reading = (depths @ [own.per_reference, own.per_stuck, own.per_soiled] - own.ratio)[rows]
    # A new reference moves the reading as a new pyranometer would.
    changed = np.cumsum(found.events @ events.changed_cell)[rows]
    same_cells = changes(changed, 2 * reach - 1) < 0.5
    medians, middles = sliding_medians(reading, reach), rows[reach : len(rows) - reach + 1]
    moved = changes(medians, reach) * same_cells
    faults.drift[middles] = moved / reach
    moved = (moved - median(moved)) * same_cells
    limit = max(parameters.pyranometer_step, parameters.plain_sds * scaled_mad(np.diff(reading)))
    # It may know better than the cells how much dust lay on the reference, when that is seldom washed.
    dust = sliding_medians(found.means[rows, State.REFERENCE], reach)
    by_dust = parameters.pyranometer_doubt * np.maximum(dust[reach:], dust[:-reach])
    faults.step[middles] = moved * (np.abs(moved) > np.hypot(limit, by_dust))
    usual = running_median(own.scatter[rows], parameters.response_days, "reflect")
    faults.scatter[rows] = usual * (usual > parameters.pyranometer_scatter)
    return faults
