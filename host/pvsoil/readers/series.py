"""Series that come from no station: the weather, and an array's power."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ..data.tables import Climate, Readings
from ..data.zones import local_days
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


def read_climate(path: Path, settings: Settings) -> Climate:
    """By local day. One that has under half of the usual rows of rain is unknown, not dry."""
    weather = read_weather([path], Dialect(settings.site.timezone))
    if "rain" not in weather.fields:
        raise UserError(f"{path} has no column of rain, which a wash plan needs. Head it `rain`, in mm for each row.")
    day, row = np.unique(local_days(weather.time, time_zone(settings.site.timezone)), return_inverse=True)
    rain, pm10 = weather.fields["rain"], weather.fields.get("pm10", np.full(len(row), np.nan))
    rain_rows, pm10_rows = (np.bincount(row, values >= 0) for values in (rain, pm10))
    if len(day) < 2 or np.median(np.diff(day)) > 1 or not rain_rows.any():
        raise UserError(f"{path} needs the rain of each day, or of shorter steps, for a wash plan.")
    rain_mm, pm10_sum = (np.bincount(row, np.where(values >= 0, values, 0)) for values in (rain, pm10))
    whole = rain_rows >= np.median(rain_rows[rain_rows > 0]) / 2
    return Climate(day, np.where(whole, rain_mm, np.nan), pm10_sum / np.where(pm10_rows > 0, pm10_rows, np.nan))
