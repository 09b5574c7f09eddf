"""A storm soils both cells alike, so nothing speaks for it until the reference is washed.

By then the first pass may have dropped it, and puts it on the day of the wash. The pyranometer saw the dust come, and
would seem to exaggerate the reference's dirt if it were held against that.
"""

import numpy as np

from ...data.tables import Floats
from ..statistics import steps
from .events import Events, State, Weather
from .inference import Posterior


def hidden_storm_depth(found: Posterior, events: Events) -> Floats:
    """By day, the dirt that such storms would add to both cells, if it had come evenly since the wash before."""
    of_reference, soiled = events.of_reference, found.means[:, State.SOILED]
    spell = np.append(0, np.cumsum(found.events @ (of_reference | events.both) > 0.5)[:-1])  # each ends with a wash
    stormy = found.events @ (of_reference & (events.weather == Weather.STORM))
    brought = np.bincount(spell, stormy * steps(soiled))
    share = (np.arange(len(spell)) - np.searchsorted(spell, spell) + 1) / np.bincount(spell)[spell]
    return np.asarray(brought[spell] * share * (share < 1))
