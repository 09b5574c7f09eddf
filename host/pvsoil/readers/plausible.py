"""Units that a file does not state, or that change within it, as its values show them."""

import logging
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from pvsoil_station.core.quality import T_MAX_C, T_MIN_C

from ..data.steps import HOUR_S, run_starts
from ..data.tables import Floats, Mask, Times
from ..data.zones import day_text, local_days
from .dialect import Dialect
from .table import Table
from .units import SAME, conversion

log = logging.getLogger(__name__)
_WARMEST_NIGHT_C = 48.0  # no night on record stayed above 45 °C
_HOTTEST_MODULE_C = 100.0  # modules reach about 85 °C
_KELVIN = (220.0, 365.0)  # -53 to 92 °C
_HIGHEST_FAHRENHEIT = 200.0
_OTHERS = ("°F", "K")
_BRIGHTEST_KW_M2 = 2.0


def correct_temperatures(table: Table, names: list[str], zone: tzinfo, dialect: Dialect) -> None:
    """Converts, in place, the days that cannot be in °C. A fault strikes one sensor, and a unit all of them."""
    names = [name for name in names if np.isfinite(table.numbers[name]).any()]
    if not any(np.nanmax(table.numbers[name]) > _WARMEST_NIGHT_C for name in names):
        return
    days = local_days(table.time, zone)
    starts = run_starts(days)
    whole = np.maximum.reduceat(table.time, starts) - table.time[starts] >= 20 * HOUR_S
    ranges = {name: [each.reduceat(table.numbers[name], starts) for each in (np.fmin, np.fmax)] for name in names}
    shown = {name: _shown_units(ranges[name][0], ranges[name][1], whole) for name in names}
    if not any(each.any() for each in shown.values()):
        return
    cells = [name for name in names if name != "t_air"]
    for name in names:
        low, high = ranges[name]
        agreed = len(cells) > 1 and np.all([shown[other] == shown[name] for other in cells], axis=0)
        units = _spread(shown[name] * (agreed | ((high - low > 1) & (not table.units[name]))), low)
        for number, unit in enumerate(_OTHERS, 1):
            if (units == number).any():
                rows = _rows_in(
                    table.numbers[name], np.repeat(units == number, np.diff(starts, append=len(days))), unit
                )
                table.numbers[name][rows] = _celsius(table.numbers[name][rows], unit)
                first, last = map(day_text, days[rows][[0, -1]].tolist())
                log.warning(
                    "%s: %s cannot be in °C from %s to %s, and is read there as %s. %s settles it.",
                    *(table.name, table.found[name].text, first, last, unit, dialect.unit_setting(name, "UNIT")),
                )


def _celsius(values: Floats, unit: str) -> Floats:
    factor, offset = conversion(unit, "°C") or SAME
    return np.round(values * factor + offset, 12)


def _shown_units(low: Floats, high: Floats, whole: Mask) -> Times:
    """For each day, 1 for °F, 2 for K, and 0 if it may be in °C."""
    warm_night = whole & (low > _WARMEST_NIGHT_C) & (high - low > 3)
    fahrenheit = (warm_night | (high > _HOTTEST_MODULE_C)) & (high < _HIGHEST_FAHRENHEIT)
    return np.asarray(fahrenheit + 2 * ((low > _KELVIN[0]) & (high < _KELVIN[1])), np.int64)


def _spread(units: Times, low: Floats) -> Times:
    """A cool day beside one in °F is in °F too, if that brings their lowest temperatures closer."""
    units, as_fahrenheit = units.copy(), _celsius(low, "°F")
    for days in (np.flatnonzero(np.isfinite(low)).tolist(), np.flatnonzero(np.isfinite(low))[::-1].tolist()):
        for known, day in pairwise(days):
            if units[known] == 1 and not units[day]:
                units[day] = abs(as_fahrenheit[day] - as_fahrenheit[known]) < abs(low[day] - as_fahrenheit[known])
    return units


def _rows_in(values: Floats, rows: Mask, unit: str) -> Mask:
    """Leaves out what would be no temperature, such as a failed sensor's readings."""
    converted = _celsius(values, unit)
    return np.asarray(rows & (converted > T_MIN_C) & (converted < T_MAX_C))


def correct_irradiance(table: Table, name: str, dialect: Dialect) -> None:
    """In place. A column without a unit that follows the sun for a day and never passes 2 is in kW/m²."""
    values = table.numbers[name]
    peak = np.fmax.reduce(values, initial=0)
    if table.units[name] or not 0.2 < peak < _BRIGHTEST_KW_M2 or np.ptp(table.time) < 8 * HOUR_S:
        return
    values = values[np.isfinite(values)]
    if np.abs(np.diff(values)).mean() < values.std() and values.min() > -0.05:  # and is no dead sensor's noise
        table.numbers[name] = np.round(1000 * table.numbers[name], 12)
        log.warning(
            "%s: %s never passes %.2g, so it is read as kW/m². %s settles it.",
            *(table.name, table.found[name].text, peak, dialect.unit_setting(name, "UNIT")),
        )
