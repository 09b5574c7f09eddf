"""Dirt that rain leaves. Dew binds a share of the dust to the glass, and only a wash takes that off."""

import numpy as np

from ..parameters import Parameters
from ..statistics import Z95
from .events import Events, State
from .inference import Posterior
from .observations import Log


def learn_cementing(log: Log, found: Posterior, events: Events, parameters: Parameters) -> tuple[float, float]:
    """That share and its standard deviation, from what cleanings left of the dust since the cell's last wash.

    Both are 0 unless the cleanings show such dirt.
    """
    soiled, cemented, rate = found.means[:, [State.SOILED, State.CEMENTED, State.RATE]].T
    removed, washed = found.events @ events.removal, found.events @ events.both > 0.5
    hidden = washed | (removed > parameters.removals[0] / 5)
    total = np.cumsum(np.where(hidden, rate * log.elapsed, np.diff(soiled, prepend=0)))
    at_wash = np.append(0, total)[np.maximum.accumulate(np.arange(len(total)) * washed)]
    dust = np.maximum(total - at_wash, np.maximum(soiled, 1e-9))
    # The cemented dirt of one day is nearly that of the next, so together they are no surer than the surest.
    sds = np.hypot(
        np.hypot(found.sds[:, State.CEMENTED], parameters.cementing_floor) / dust, parameters.cementing_doubt
    )
    telling = (removed > parameters.removals[0]) & ~washed
    if not telling.any():
        return 0.0, 0.0
    share, sd = np.average((cemented / dust)[telling], weights=sds[telling] ** -4), sds[telling].min()
    return (min(float(share), parameters.most_cementing), float(sd)) if share > Z95 * sd else (0.0, 0.0)
