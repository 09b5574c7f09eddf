"""Series that come from no station: the weather, and an array's power."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ..data.tables import Readings
from .columns import Column
from .dialect import Dialect
from .files import read_series

log = logging.getLogger(__name__)
_WEATHER = [
    Column("rain", "mm", ("rainfall", "precipitation", "precip"), required=False),
    Column("rh", "%", ("relative_humidity", "humidity"), required=False),
    Column("pm2_5", "µg/m³", required=False),
    Column("pm10", "µg/m³", required=False),
    Column("pollen", required=False),
]
_POWER = [
    Column("power", "W", ("p_dc", "dc_power")),
    Column("t", "°C", ("t_module", "module_temp", "temperature")),
    Column("poa", "W/m²", ("irradiance", "poa_irradiance")),
]


def read_power(paths: Sequence[Path], dialect: Dialect) -> Readings:
    table = read_series(paths, _POWER, dialect)
    return Readings(table.time, table.numbers)


def read_weather(paths: Sequence[Path], dialect: Dialect) -> Readings:
    table = read_series(paths, _WEATHER, dialect)
    if not table.numbers:
        raise UserError(f"{paths[0]} has none of the columns rain, rh, pm2_5, pm10 and pollen.")
    fields = dict(table.numbers)
    for name in ("pm2_5", "pm10"):
        if name in fields and not table.units[name] and 0 < np.nanmax(fields[name], initial=0) < 0.05:
            log.warning(
                "No air is as clean as %s says in µg/m³, so it is read as g/m³. Its heading can give a unit.", name
            )
            fields[name] = fields[name] * 1e6
    return Readings(table.time, fields)
