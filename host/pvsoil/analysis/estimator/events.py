"""The model's states, and the events that may happen between one noon and the next."""

from enum import IntEnum

import numpy as np

from ...data.tables import Floats
from ..parameters import Parameters


class State(IntEnum):
    """docs/method.md gives each its symbol and its equation."""

    REFERENCE = 0  # the optical depth of the dirt on the reference, for light that falls square on
    SOILED = 1  # the same on the soiled cell
    RATE = 2  # of deposition, per day
    EXTRA_RATE = 3  # by which the soiled cell gathers more than the reference
    GAIN = 4  # the log ratio of the two cells when both are clean
    ERROR = 5  # of the log ratio, lasting some days
    EXCURSION = 6  # what a glitch or a cover adds to the log ratio while it lasts
    OFFSET = 7  # of the pyranometer


class Kind(IntEnum):
    CALM = 0
    CLEANING = 1  # by rain or wind, of both cells
    STORM = 2
    DROPPING = 3  # on the reference
    OUTLIER = 4
    EXCURSION = 5  # begins or changes
    EXCURSION_ENDS = 6
    SOILED_WASHED = 7  # with nothing logged: by mistake, or with the array


class Events:
    """Each is one `Kind` of one size, without a wash of the reference and then with one. The arrays are by event."""

    def __init__(self, parameters: Parameters) -> None:
        sizes = {
            Kind.CLEANING: len(parameters.removals),
            Kind.STORM: len(parameters.storm_days),
            Kind.OUTLIER: len(parameters.outlier_sds),
            Kind.EXCURSION: len(parameters.excursion_sds),
        }
        self.kinds = np.repeat(list(Kind), [sizes.get(kind, 1) for kind in Kind])  # of either half
        self.kind, self.washed = np.tile(self.kinds, 2), np.repeat([False, True], len(self.kinds))
        self.removal = self.spread(Kind.CLEANING, parameters.removals)  # the share of the dirt, off both cells
        self.off_soiled = self.removal + (self.kind == Kind.SOILED_WASHED)

    def spread(self, kind: Kind, by_size: Floats | tuple[float, ...] | float) -> Floats:
        """Those values on the events of that kind, and 0 on the others."""
        values = np.zeros((*np.shape(by_size)[:-1], len(self.kinds)))
        values[..., self.kinds == kind] = by_size
        return np.concatenate([values, values], axis=-1)
