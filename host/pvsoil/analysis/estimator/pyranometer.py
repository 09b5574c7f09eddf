"""What the pyranometer says of the reference's dirt. It soils and drifts too, so how much it can tell is learnt."""

import numpy as np

from ...data.tables import Floats
from ..daily.bins import DAYLIGHT, WINDOW
from ..daily.plane import Sunlight
from ..parameters import Parameters
from ..statistics import changes, median, regress, scaled_mad, weighted_means
from .observations import Observations
from .site import Pyranometer


def learn_pyranometer(
    observed: Observations, light: Sunlight, reference: Floats, stuck: Floats, soiled: Floats, parameters: Parameters
) -> Pyranometer | None:
    """The depths are a first estimate, and `stuck` is the droppings in `reference`. None after too few days."""
    ratio, day = observed.pyranometer_ratio, np.cumsum(observed.log.elapsed)
    seen = np.isfinite(ratio).any(axis=1)
    if seen.sum() < parameters.pyranometer_days:
        return None

    def at_noon(values: Floats) -> Floats:
        return values[:, DAYLIGHT][:, WINDOW][seen]

    # A cell reflects slanting and diffuse light that a dome lets in, so the ratio follows the sky and the sun's angle.
    beam, sunshine = at_noon(light.beam_share), at_noon(light.sunshine)
    off_axis, weights = 1 - at_noon(light.clear.cos_incidence), at_noon(light.irradiance) * np.isfinite(ratio[seen])
    sky = weighted_means(np.stack([beam, sunshine, sunshine**2, beam * off_axis, beam * off_axis**2]), weights).T
    # One that is wiped on days of its own gains on the cells steadily in between, which would hide their dust.
    features = np.column_stack([(reference - stuck)[seen], soiled[seen], day[seen], sky])
    level = weighted_means(ratio[seen], weights)
    values = level + stuck[seen]
    short, long = parameters.pyranometer_lags
    causes, moves = changes(features, short), changes(values, short)
    prior_sds = np.array(
        [*parameters.pyranometer_sds, parameters.pyranometer_rate, *[parameters.pyranometer_sky] * sky.shape[1]]
    )
    found, errors = regress(causes, moves, prior_sds)
    # One that is wiped with the reference cannot hold the soiled cell's dirt, and none holds less than nothing.
    if found[0] > parameters.wiped_pyranometer or found[1] < 0:
        causes[:, 1] = 0
        found, errors = regress(causes, moves, prior_sds)
    if found[0] > -parameters.plain_sds * errors[0]:  # it shows nothing of the dirt
        found[:2] = 0
    if abs(found[2]) < parameters.plain_sds * errors[2]:
        found[2] = 0
    residuals = values - features @ found
    near, far = (scaled_mad(changes(residuals, lag)) ** 2 for lag in (1, long))
    variance = max(near / 2, parameters.noise**2)
    corrected, scatter = np.full((2, len(ratio)), np.nan)
    scatter[seen] = np.sqrt(weighted_means((ratio[seen] - level[:, None]) ** 2, weights))
    corrected[seen] = values - stuck[seen] - sky @ found[3:] - median(residuals + found[2] * features[:, 2])
    least, most = (variance * share for share in parameters.pyranometer_drift)
    drift = min(max((far - near) / long, least), most)
    return Pyranometer(
        ratio=corrected,
        scatter=scatter,
        per_reference=float(max(found[0], -1.2)),
        per_soiled=float(found[1]),
        per_day=float(found[2]),
        variance=variance,
        day_variance=np.nan_to_num(scatter**2) / np.maximum(np.isfinite(ratio).sum(axis=1), 1),
        drift_variance=drift,
    )
