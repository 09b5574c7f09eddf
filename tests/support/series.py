"""Readings with a chosen ratio on each day, under a clear sky."""

import numpy as np

from pvsoil.data.tables import Event, Readings
from pvsoil_station.core import sun
from tests.support.portable import SITE, make_settings

DAY = 86400
START = 1740787200  # 1 March 2025
PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.1, "wash_cost": 400}
_CELL = {"isc_stc": 0.16, "alpha": 0.0005}
WASHED_DAILY = {"ref": _CELL | {"washed": "daily"}, "soiled": _CELL}


def station(ratio, events=(), rain=None, light=None, noise=1e-4, **tables):
    """`events` are (day, kind), early that morning. Rain falls at 06:00."""
    days = len(ratio)
    time = (START + DAY * np.arange(days)[:, None] + np.arange(6 * 3600, 18 * 3600 + 1, 1800)).ravel()
    day = (time - START) // DAY
    height = np.maximum(sun.direction(time, SITE["latitude"], SITE["longitude"], np)[2], 0)
    g = 1200 * height if light is None else np.array(light, float)[day]
    scatter = np.random.default_rng(1).normal(0, noise, days)
    fields = {"isc_ref": 0.16e-3 * g, "isc_soiled": 0.16e-3 * g * (ratio + scatter)[day]}
    fields |= {"t_ref": np.full(len(time), 25.0), "t_soiled": np.full(len(time), 25.0)}
    if rain is not None:
        fields["rain"] = np.where(time % DAY == 6 * 3600, np.array(rain, float)[day], 0)
    logged = [Event(START + DAY * when + 5 * 3600, kind) for when, kind in events]
    return Readings(time, fields), make_settings(**tables), logged


def sr_of(result, key="sr"):
    return np.array([getattr(row, key) for row in result.daily], float)


def write_readings(readings, path):
    digits = {name: 6 if name.startswith("isc") else 2 for name in readings.fields}
    columns = [np.char.add(np.datetime_as_string(readings.time.astype("datetime64[s]")), "Z").tolist()]
    columns += [values.round(digits[name]).tolist() for name, values in readings.fields.items()]
    with path.open("w") as file:
        file.write(",".join(["time", *readings.fields]) + "\n")
        file.writelines(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def washed_weekly_with_no_log(days=60):
    """Dust takes 0.3% a day."""
    return station(np.exp(-0.003 * 7 * (np.arange(days) // 7)), [(0, "calibrate")])
