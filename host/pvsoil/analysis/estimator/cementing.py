"""Dirt that rain leaves. Dew binds a share of the dust to the glass, and only a wash takes that off."""

import numpy as np

from ..parameters import Parameters
from ..statistics import Z95, steps
from .events import Events, State
from .inference import Posterior
from .observations import Log


def learn_cementing(log: Log, found: Posterior, events: Events, parameters: Parameters) -> tuple[float, float]:
    """That share and its standard deviation, from what cleanings left of the dust since the cell's last wash.

    Both are 0 unless the cleanings show such dirt.
    """
    soiled, cemented, rate = found.means[:, [State.SOILED, State.CEMENTED, State.RATE]].T
    removed, washed = found.events @ events.removal, found.events @ events.of_soiled > 0.5
    hidden = washed | (removed > parameters.removals[0] / 5)
    total = np.cumsum(np.where(hidden, rate * log.elapsed, steps(soiled)))
    last_wash = np.maximum.accumulate(np.arange(len(total)) * washed)
    # What lay there before these days is of dust that they did not see.
    earlier = ~np.maximum.accumulate(washed)
    dust = np.maximum(total - np.append(0, total)[last_wash], np.maximum(soiled - earlier * soiled[0], 1e-9))
    shares = (cemented - earlier * cemented[0]) / dust
    depth_sds = np.hypot(found.sds[:, State.CEMENTED], parameters.cementing_floor)
    sds = np.hypot(depth_sds / dust, parameters.cementing_doubt)
    # Without a gauge nothing says how much should have come off, and weak cleanings would pass for such dirt.
    telling = (removed > parameters.removals[0]) & ~washed & (log.rain > 0)
    if not telling.any():
        return 0.0, 0.0
    # These days share nearly all their error, so the surest count most, and together they are no surer than that one.
    share, sd = np.average(shares[telling], weights=sds[telling] ** -4), sds[telling].min()
    return (min(float(share), parameters.most_cementing), float(sd)) if share > Z95 * sd else (0.0, 0.0)
