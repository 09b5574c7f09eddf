"""Performance ratios, for each local day and in all."""

from datetime import tzinfo
from itertools import pairwise

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ...data.model_results import CurrentPerformance, EnergyPerformance
from ...data.tables import Readings, Times
from ...data.zones import day_text, local_days
from ...models.performance import current_performance_ratio, energy_performance_ratio
from ..daily.filtering import pair_light


def _periods(time: Times, zone: tzinfo) -> dict[str, slice]:
    days, starts = np.unique(local_days(time, zone), return_index=True)
    bounds = pairwise([*starts.tolist(), len(time)])
    return {day_text(day): slice(*rows) for day, rows in zip(days.tolist(), bounds, strict=True)} | {"all": slice(None)}


def current_ratios(readings: Readings, settings: Settings) -> list[CurrentPerformance]:
    rows = []
    for soiled, reference in settings.pairs:
        if absent := {"poa", f"isc_{soiled.name}", f"isc_{reference.name}"} - set(readings.fields):
            raise UserError(
                f"This ratio needs the irradiance and both currents, and {', '.join(sorted(absent))} is missing."
            )
        poa = np.where(pair_light(readings, soiled, reference).counts(), readings.fields["poa"], np.nan)
        for date, part in _periods(readings.time, time_zone(settings.site.timezone)).items():
            own, clean = (
                current_performance_ratio(readings.fields[f"isc_{cell.name}"][part], poa[part], cell.isc_stc)
                for cell in (soiled, reference)
            )
            rows.append(CurrentPerformance(soiled.name, date, own, clean, 1 - own / clean if own and clean else None))
    return rows


def energy_ratios(array: Readings, zone: tzinfo, kwp: float, gamma: float) -> list[EnergyPerformance]:
    """`array` has `power` in W, `t` in °C and `poa` in W/m². `gamma` is in 1/K."""
    power_kw, t, poa = array.fields["power"] / 1000, array.fields["t"], array.fields["poa"]
    return [
        EnergyPerformance(date, energy_performance_ratio(power_kw[part], t[part], poa[part], kwp, gamma))
        for date, part in _periods(array.time, zone).items()
    ]
