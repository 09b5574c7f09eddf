"""From the numbers as a file spells them to what they mean: each in its own unit, and for its own row."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.sun import DAY_S

from ..data.steps import periods, usual_step
from ..data.zones import utc_offsets
from .columns import Column
from .dialect import Dialect
from .layout import listed
from .plausible import correct_irradiance, correct_temperatures
from .rain import rain_amounts
from .table import Table, merge
from .units import time_power


def stamped_at_end(table: Table, dialect: Dialect) -> bool:
    return table.preamble.stamps_at_end if dialect.stamps is None else dialect.stamps == "end"


def interpret(parts: Sequence[Table], columns: Sequence[Column], zone: tzinfo, dialect: Dialect) -> list[Table]:
    """Each part sorted by time. `zone` is the site's."""
    for part in parts:
        _check_clock(part, zone, dialect)
    parts = [merge([part]) for part in parts]
    for part in (part for part in parts if len(part) and not part.is_ours):
        own = [column for column in columns if column.unit and column.name in part.numbers]
        for column in own:
            if time_power(part.units[column.name], column.unit or "") < 0:
                _per_second(part, column, dialect)
            elif column.unit == "W/m²":
                correct_irradiance(part, column.name, dialect)
        correct_temperatures(part, [c.name for c in own if c.unit == "°C" and not c.given_unit], zone, dialect)
    _rain([part for part in parts if "rain" in part.numbers and not part.is_ours], zone, dialect)
    return parts


def _check_clock(table: Table, zone: tzinfo, dialect: Dialect) -> None:
    if len(table) < 6 or np.count_nonzero(np.diff(table.time)) > len(table) / 3:
        return
    if not ((table.time + utc_offsets(table.time, table.zone or zone)) % DAY_S).any():
        raise UserError(
            f"{table.name} has several rows for each date, and no time of day was found. Its columns are"
            f" {listed(table.headings)}. Name the date's and the clock's with {dialect.time_setting()}."
        )


def _per_second(table: Table, column: Column, dialect: Dialect) -> None:
    """From the energy in each row to the mean power."""
    values = table.numbers[column.name]
    given = ~np.isnan(values)
    if given.sum() == 1:
        raise UserError(
            f"{table.name}: {column.name} is in {table.units[column.name]}, and one row does not show over what time."
            f" Give it in {column.unit}."
        )
    values[given] = (values[given] / periods(table.time[given], stamped_at_end(table, dialect))).round(9)


def _rain(parts: Sequence[Table], zone: tzinfo, dialect: Dialect) -> None:
    """The files of one logger are taken together, since a total runs on from each into the next."""
    kinds: dict[tuple[object, ...], list[Table]] = {}
    for part in parts:
        step = usual_step(np.diff(part.time[:100])) if len(part) > 1 else 0
        kinds.setdefault((*part.headings, part.units["rain"], step), []).append(part)
    for same in kinds.values():
        first = same[0]
        time, values = first.time, first.numbers["rain"]
        if len(same) > 1:
            ordered = sorted(same, key=lambda part: part.time.min(initial=0))
            time, values = (
                np.concatenate(each) for each in zip(*((p.time, p.numbers["rain"]) for p in ordered), strict=True)
            )
            time, earliest = np.unique(time[~np.isnan(values)], return_index=True)
            values = values[~np.isnan(values)][earliest]
        heading, unit, at_end = first.found["rain"].text, first.units["rain"], stamped_at_end(first, dialect)
        amounts = rain_amounts(first.name, heading, unit, time, values, at_end, zone, dialect)
        for part in same:
            own = part.numbers["rain"]
            rows = np.searchsorted(time, part.time).clip(max=len(time) - 1) if len(same) > 1 else slice(None)
            if len(time):  # a row that differs from an earlier file's stays as it is, and `merge` reports it
                own[:] = np.where(own == values[rows], amounts[rows], own)
