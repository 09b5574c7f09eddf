"""Performance ratios, for each local day and in all. A day whose ratio cannot be true is withheld, and named."""

import logging
from datetime import tzinfo

import numpy as np

from pvsoil_station.core import quality
from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ...data.model_results import CurrentPerformance, EnergyPerformance
from ...data.steps import HOUR_S, around, nearest
from ...data.tables import Floats, Mask, Readings, Times
from ...data.zones import day_text, local_days
from ...models.performance import performance_ratio, power_at_25_c
from ..daily.filtering import SAME_TEMPERATURE_S, beside, pair_light

log = logging.getLogger(__name__)
ALL = "all"

_CLEAN_PERFORMANCE = 0.4, 1.4  # a clean performance ratio lies between these


class _Periods:
    """The rows of each day, and how long each row with an `output` and a `poa` stands for."""

    def __init__(self, time: Times, zone: tzinfo, output: Floats, poa: Floats) -> None:
        days, starts, self.day = np.unique(local_days(time, zone), return_index=True, return_inverse=True)
        self.dates = list(map(day_text, days.tolist()))
        self._rows = list(map(slice, starts, [*starts[1:], None]))
        self.poa, given = beside(time, poa, output), np.isfinite(output)
        given &= np.isfinite(self.poa)
        self._seconds = np.zeros(len(time))
        self._seconds[given] = np.nan_to_num(around(time[given]), nan=HOUR_S)

    def daily(self, output: Floats, rating: float) -> Floats:
        by_day = [performance_ratio(output[r], self.poa[r], rating, self._seconds[r]) for r in self._rows]
        return np.array(by_day, float)

    def ratios(self, output: Floats, rating: float, wrong: Mask) -> list[float | None]:
        """Of each day that is not `wrong`, and last of all those."""
        output = np.where(wrong[self.day], np.nan, output)
        daily = [None if np.isnan(ratio) else ratio for ratio in self.daily(output, rating).tolist()]
        return [*daily, performance_ratio(output, self.poa, rating, self._seconds)]

    def withhold(self, wrong: Mask, ratios: Floats, cure: str) -> None:
        lit = np.bincount(self.day, self.poa > quality.DARK_W_M2) > 0
        if not (np.isfinite(ratios) & ~wrong & (lit | ~lit.any())).any() and wrong.any():
            raise UserError(f"The readings give no performance ratio that can be true. {cure}")
        if len(named := np.flatnonzero(wrong & lit)):
            first, last = self.dates[named[0]], self.dates[named[-1]]
            log.warning(
                "%d days from %s to %s give a ratio that cannot be true, and are left out. %s",
                len(named),
                first,
                last,
                cure,
            )


def current_ratios(readings: Readings, settings: Settings) -> list[CurrentPerformance]:
    if not settings.pairs:
        raise UserError("This ratio needs the currents of a pair of cells, and the station has only ready ratios.")
    rows, (low, high) = [], _CLEAN_PERFORMANCE
    for soiled, reference in settings.pairs:
        if absent := {"poa", f"isc_{soiled.name}", f"isc_{reference.name}"} - set(readings.fields):
            raise UserError(
                f"This ratio needs the irradiance and both currents, and {', '.join(sorted(absent))} is missing."
            )
        isc_ref = readings.fields[f"isc_{reference.name}"]
        periods = _Periods(readings.time, time_zone(settings.site.timezone), isc_ref, readings.fields["poa"])
        counts = pair_light(readings, settings, soiled, periods.day).counts()
        isc = beside(readings.time, readings.fields[f"isc_{soiled.name}"], isc_ref)
        cells = [(np.where(counts, own, np.nan), cell.isc_stc) for own, cell in ((isc, soiled), (isc_ref, reference))]
        own, clean = (periods.daily(*cell) for cell in cells)
        wrong = (clean < low) | (np.fmax(own, clean) > high)
        periods.withhold(wrong, clean, "Check each cell's isc_stc, and the units of the currents and of poa.")
        for date, pr, pr_clean in zip([*periods.dates, ALL], *(periods.ratios(*c, wrong) for c in cells), strict=True):
            rows.append(
                CurrentPerformance(soiled.name, date, pr, pr_clean, 1 - pr / pr_clean if pr and pr_clean else None)
            )
    return rows


def energy_ratios(array: Readings, zone: tzinfo, kwp: float, gamma: float) -> list[EnergyPerformance]:
    """`array` has `power` in W, `t` in °C and `poa` in W/m². `gamma` is in 1/K."""
    power_kw, t = array.fields["power"] / 1000, array.fields["t"]
    t = nearest(array.time, t, ~np.isnan(t), np.isnan(t), SAME_TEMPERATURE_S)
    broken = (t < quality.T_MIN_C) | (t > quality.T_MAX_C)
    if broken.any():
        log.warning("%d rows are left out: t cannot be a module's temperature in °C there.", broken.sum())
    power_kw = power_at_25_c(power_kw, np.where(broken, np.nan, t), gamma)
    periods = _Periods(array.time, zone, power_kw, array.fields["poa"])
    # A unit that changes within a day shows in its rows: power a thousand times too small, or light that cannot be.
    share, suns, (low, high) = power_kw / kwp, periods.poa / 1000, _CLEAN_PERFORMANCE
    slipped = (suns > 0.2) & (share > suns * low / 1000) & (share < suns * high / 1000)
    slipped |= (periods.poa > quality.MAX_W_M2) | ((share > 0.1) & (share > 100 * suns))
    daily = periods.daily(power_kw, kwp)
    sunny = np.bincount(periods.day, np.fmax(share, suns) > 0.1)
    wrong = (daily < 0) | (daily > high) | (np.bincount(periods.day, slipped) > 0.2 * sunny)
    periods.withhold(wrong, daily, "Check --kwp, and the units and sign of power and poa, as with --unit power=kW.")
    ratios = periods.ratios(power_kw, kwp, wrong)
    if ratios[-1] is None:
        raise UserError("No row has power, a module's temperature in °C and light all together. Check those columns.")
    return list(map(EnergyPerformance, [*periods.dates, ALL], ratios))
