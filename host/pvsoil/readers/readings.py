"""A station's readings, from its own export or another logger's files."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings

from ..data.tables import Mask, Readings
from .columns import Column, find_column
from .dialect import dialect_of
from .files import read_parts
from .layout import NoTable, not_found
from .table import Table, Texts, merge

log = logging.getLogger(__name__)
STATION = Column("station", required=False, text=True)
_FLAGS = Column("flags", required=False, text=True)
_FLAG = re.compile(r"\b([A-Za-z][A-Za-z_]+)(:[\w.-]+)?")
_KINDS = {"isc": ("A", ["isc"]), "t": ("°C", ["t", "temp", "temperature"]), "g": ("W/m²", ["g"])}
_CLEAN, _SOILED = ["ref", "reference", "clean"], ["soiled", "test", "dirty", "soil"]
_WEATHER = [
    Column("poa", "W/m²", ("poa_global", "poa_irradiance", "g_poa")),
    Column("rain", "mm", ("rainfall", "precipitation", "precip")),
    Column("rh", "%", ("relative_humidity", "humidity")),
    Column("t_air", "°C", ("temp_air", "air_temp", "air_temperature", "ambient_temp", "t_amb", "AirTC")),
    Column("pm2_5", "µg/m³"),
    Column("pm10", "µg/m³"),
]
_CURE = 'Name the columns under [columns] in station.toml, such as isc_ref = "Isc1" and time = ["Date", "Time"].'


def read_readings(paths: Iterable[str | Path], settings: Settings) -> Readings:
    """The rows of all the files, sorted by time, with overlaps merged. Rows that are dropped are logged."""
    dialect = dialect_of(settings)
    columns = _columns(settings)
    time = settings.columns.get("time", [])
    try:
        parts = read_parts(
            paths, [*columns, STATION, _FLAGS], [time] if isinstance(time, str) else time, dialect, False
        )
    except NoTable as error:
        raise UserError(f"{error} {_CURE}") from None
    _check_mapping(parts, columns)
    _check_cells(parts, settings)
    parts = own_rows(parts, settings)
    for part in parts:
        _check_currents(part, settings)
    table = merge(parts)
    return Readings(table.time, table.numbers, _flags(table.texts["flags"]) if "flags" in table.texts else {})


def _columns(settings: Settings) -> list[Column]:
    mapped = settings.columns
    soiled, clean = settings.pairs[0]
    other_names = {clean.name: _CLEAN, soiled.name: _SOILED}
    columns = []
    for cell in settings.cells:
        names = [cell, *(name for name in other_names.get(cell, []) if name not in settings.cells)]
        for kind, (unit, words) in _KINDS.items():
            rival = {"isc": "g", "g": "isc"}.get(kind)
            if f"{rival}_{cell}" in mapped and f"{kind}_{cell}" not in mapped:
                continue  # the user chose the other way to measure this cell
            aliases = tuple(f"{word}_{name}" for name in names for word in words)
            assumed = mapped.get("current_unit") if kind == "isc" else None
            columns.append(Column(f"{kind}_{cell}", unit, aliases, assumed_unit=assumed))
    return [replace(column, required=False, heading=mapped.get(column.name)) for column in columns + _WEATHER]


def _check_mapping(parts: Sequence[Table], columns: Sequence[Column]) -> None:
    foreign = [part for part in parts if not {"seq", "stream"} <= {heading.text for heading in part.headings}]
    for column in columns:
        if column.heading is None:
            continue
        chosen = Column(column.heading, column.unit)
        lacking = [part for part in foreign if not find_column(chosen, part.headings)]
        if lacking and len(lacking) == len(parts):
            absent = not_found(column.heading, lacking[0].headings)
            raise UserError(f"columns.{column.name}: {lacking[0].name} {absent} Correct the key, or remove it.")
        for part in lacking:
            if column.name not in part.found:
                log.warning("%s has no column %r, so its rows have no %s.", part.name, column.heading, column.name)


def _check_cells(parts: Sequence[Table], settings: Settings) -> None:
    found = {name for part in parts for name in part.found}
    absent = [cell for cell in settings.cells if not {f"isc_{cell}", f"g_{cell}"} & found]
    if not absent:
        return
    reason = f"{parts[0].name} {not_found(f'isc_{absent[0]}', parts[0].headings)}"
    if len(absent) == len(settings.cells) and not found & set(settings.columns):
        raise UserError(f"{reason} {_CURE}")
    log.warning("%s There are no readings for %s. %s", reason, " and ".join(absent), _CURE)


def own_rows(parts: list[Table], settings: Settings) -> list[Table]:
    """Leaves out other stations' rows, where a `station` column names more than one."""
    stations = {name for part in parts for name in set(part.texts.get("station", ()))} - {""}
    if len(stations) < 2:
        return parts
    if settings.id not in stations:
        listed = ", ".join(repr(name[:64]) for name in sorted(stations)[:10])
        raise UserError(f"The rows belong to several stations: {listed}. Set station.id to the one to read.")

    def own(table: Table) -> Table:
        names = table.texts.get("station")
        return table if names is None else table.select((names == settings.id) | (names == ""))

    kept = [own(part) for part in parts]
    count = sum(len(part) for part in parts) - sum(len(part) for part in kept)
    log.info("Passed over %d rows of stations other than %s.", count, settings.id)
    return kept


def _check_currents(part: Table, settings: Settings) -> None:
    """No sun gives five times isc_stc, but twilight in mA does."""
    for cell in settings.cells.values():
        field = f"isc_{cell.name}"
        current = part.numbers.get(field)
        if current is None or not np.fmax.reduce(current, initial=0) > 5 * cell.isc_stc:
            continue
        suns = current / cell.isc_stc
        too_high = (suns > 5) & (suns < 2000)
        daylight = ((suns > 0.1) & (suns < 2)).sum()
        # Light rises and falls, while a broken input sticks at one value.
        if too_high.sum() <= 0.2 * daylight or (daylight and np.ptp(suns[too_high]) == 0):
            continue
        problem = (
            f"{part.name}: {part.found[field].text} reaches {current[too_high].max():.4g} A, but"
            f" cells.{cell.name}.isc_stc is {cell.isc_stc:g} A."
        )
        if part.units[field] or "current_unit" in settings.columns:
            log.warning("%s Check isc_stc, and the unit in the file or in columns.current_unit.", problem)
        else:
            raise UserError(
                f'{problem} If the file is in mA, set columns.current_unit = "mA"; if not, correct isc_stc.'
            )


def _flags(texts: Texts) -> dict[str, Mask]:
    codes: dict[str, int] = {}
    rows = np.array([codes.setdefault(text, len(codes)) for text in texts.tolist()], int)
    words = [{word.lower() + name for word, name in _FLAG.findall(text)} - {"ok", "nan", "null"} for text in codes]
    return {word: np.array([word in found for found in words])[rows] for word in sorted(set().union(*words))}
