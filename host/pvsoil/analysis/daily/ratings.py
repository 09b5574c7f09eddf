"""The cells' short-circuit currents at 1000 W/m² and 25 °C, as far as their own readings show them."""

import numpy as np

from pvsoil_station.core.quality import DARK_W_M2
from pvsoil_station.core.settings import Settings

from ...data.day_summary import stack_bins
from ...data.tables import Floats, Readings
from ..statistics import median, quantile, scaled_mad, sliding_medians, weighted_means
from .bins import DAYLIGHT, WINDOW
from .days import Days
from .plane import sun_by_bin, usual_plane
from .summaries import summarize_days
from .whole_days import whole_day_rows

_SURE = 0.002  # of the rating: as many days are taken together as bring the noise down to this
_MOST_DAYS = 31
_SUNS_IN_A_DAY = 0.3  # the mean over a clear day and its night


def _cleanest(ratios: Floats) -> float:
    """The highest level that the daily ratio holds."""
    ratios = ratios[np.isfinite(ratios)]
    if not len(ratios):
        return np.nan
    noise = scaled_mad(np.diff(np.log(ratios))) / np.sqrt(2)
    width = min(int(np.clip((noise / _SURE) ** 2, 3, _MOST_DAYS)) | 1, len(ratios) - 1 + len(ratios) % 2)
    return float(sliding_medians(ratios, width).max())


def rough_ratings(readings: Readings, cells: list[str]) -> dict[str, float]:
    """In A: from the brightest currents, and so within a factor of two. Absent for a cell that saw no light."""
    suns = np.where(whole_day_rows(readings), _SUNS_IN_A_DAY, 1)
    if (poa := quantile(readings.fields.get("poa", np.empty(0)), 0.99, 0.0)) > DARK_W_M2:
        suns = np.full(len(readings), poa / 1000)
    peaks = {name: quantile(readings.fields.get(f"isc_{name}", np.nan) / suns, 0.99, 0.0) for name in cells}
    return {name: peak for name, peak in peaks.items() if peak > 0}


def found_ratings(readings: Readings, settings: Settings) -> dict[str, float]:
    """From `settings` with rough ones. A reference is held to the pyranometer or else to a clear sky, and a soiled
    cell to its reference, on the days when it was cleanest.
    """
    days = Days(summarize_days(readings, settings, []), settings, [])
    found = {}
    for soiled, reference in settings.pairs:
        own = [summary.pairs[soiled.name] for summary in days.summaries]
        factor = 1.0
        if f"isc_{reference.name}" in readings.fields:
            factor = np.exp(median(stack_bins((day.pyranometer_ratio for day in own), len(WINDOW))[:, WINDOW]))
            if np.isnan(factor):
                clear = usual_plane(settings.site).clear_sky(sun_by_bin(days.noon, settings.site)).irradiance
                weights = clear[:, DAYLIGHT] * WINDOW
                factor = quantile(weighted_means(days.irradiance[:, DAYLIGHT] / np.maximum(weights, 1), weights), 0.9)
            found[reference.name] = reference.isc_stc * factor
        ratios = np.array([day.noon.g_soiled / day.noon.g_ref if day.noon.records else np.nan for day in own])
        if f"isc_{soiled.name}" in readings.fields:
            found[soiled.name] = soiled.isc_stc * factor * _cleanest(ratios)
    return {name: float(rating) for name, rating in found.items() if rating > 0}
