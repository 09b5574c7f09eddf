"""Rows that each hold a whole day's means, as vendors' portals give them."""

import numpy as np

from pvsoil_station.core import sun
from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ...data.steps import WHOLE_DAY_S
from ...data.tables import Mask, Readings
from ...data.zones import local_days
from .bins import BIN_CENTRES_S, BIN_S, DAY_BINS, noon_of
from .plane import usual_plane

_FOLLOW_THE_SUN = ("isc_", "g_", "pmax_", "poa")


def whole_day_rows(readings: Readings) -> Mask:
    return readings.fields.get("period_s", np.zeros(len(readings))) >= WHOLE_DAY_S


def in_half_hours(readings: Readings, whole: Mask, settings: Settings) -> Readings:
    """Each of the `whole` rows as a clear day's shape with the same means. Its rain falls at noon."""
    zone, site = time_zone(settings.site.timezone), settings.site
    days = local_days(readings.time[whole], zone)
    time = np.array([noon_of(day, settings) for day in days.tolist()])[:, None] + BIN_CENTRES_S
    inside = local_days(time.ravel(), zone) == np.repeat(days, DAY_BINS)
    light = usual_plane(site).clear_sky(sun.direction(time, site.latitude, site.longitude, np)).irradiance
    shape = (light / np.maximum(light.mean(axis=1, keepdims=True), 1e-9)).ravel()[inside]

    source = np.append(np.flatnonzero(~whole), np.repeat(np.flatnonzero(whole), DAY_BINS)[inside])
    cut, new = readings.take(source), slice(int((~whole).sum()), None)
    cut.time[new] = time.ravel()[inside]
    for name, values in cut.fields.items():
        if name.startswith(_FOLLOW_THE_SUN):
            values[new] *= shape
        elif name == "rain":
            values[new] *= np.tile(np.arange(DAY_BINS) == DAY_BINS // 2, len(days))[inside]
    cut.fields["period_s"][new] = BIN_S
    return cut.take(np.argsort(cut.time, kind="stable"))
