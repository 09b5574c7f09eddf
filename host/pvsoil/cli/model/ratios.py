"""`pvsoil model pr` and `energy`"""

import argparse

import numpy as np

from pvsoil_station.core.errors import UserError

from ...analysis.light import pair_light
from ...models.performance import current_performance_ratio, energy_performance_ratio
from ...readers import Column, read_series
from ...readers.dialect import dialect_from
from ...readers.zones import find_zone
from ...tables import Times
from ...text import table_lines
from ...zones import day_text, local_days
from .inputs import Result, read_station

_POWER = [
    Column("power", "W", ("p_dc", "dc_power")),
    Column("t", "°C", ("t_module", "module_temp", "temperature")),
    Column("poa", "W/m²", ("irradiance", "poa_irradiance")),
]


def _periods(time: Times, zone: str) -> list[tuple[str, slice]]:
    """Each local day, and then "all"."""
    days, starts = np.unique(local_days(time, find_zone(zone, "--timezone")), return_index=True)
    ends = [*starts[1:].tolist(), len(time)]
    return [
        *((day_text(day), slice(*rows)) for day, *rows in zip(days.tolist(), starts, ends, strict=False)),
        ("all", slice(None)),
    ]


def current_ratios(arguments: argparse.Namespace) -> Result:
    readings, settings, _ = read_station(arguments)
    rows = []
    for soiled, reference in settings.pairs:
        if absent := {"poa", f"isc_{soiled.name}", f"isc_{reference.name}"} - set(readings.fields):
            raise UserError(
                f"This ratio needs the irradiance and both currents, and {', '.join(sorted(absent))} is missing."
            )
        poa = np.where(pair_light(readings, soiled, reference).counts(), readings.fields["poa"], np.nan)
        for date, part in _periods(readings.time, settings.site.timezone):
            own, clean = (
                current_performance_ratio(readings.fields[f"isc_{c.name}"][part], poa[part], c.isc_stc)
                for c in (soiled, reference)
            )
            rows.append(
                {
                    "cell": soiled.name,
                    "date": date,
                    "pr": own,
                    "pr_reference": clean,
                    "loss": 1 - own / clean if own and clean else None,
                }
            )
    return rows, table_lines(rows, {"cell": "", "date": "", "pr": ".4f", "pr_reference": ".4f", "loss": ".2%"})


def energy_ratio(arguments: argparse.Namespace) -> Result:
    table = read_series(arguments.files, _POWER, dialect_from(arguments))
    power, t, poa = (table.numbers[column.name] for column in _POWER)
    rows = [
        {
            "date": date,
            "pr": energy_performance_ratio(power[part] / 1000, t[part], poa[part], arguments.kwp, arguments.gamma),
        }
        for date, part in _periods(table.time, arguments.timezone or "UTC")
    ]
    return rows, table_lines(rows, {"date": "", "pr": ".4f"})
