"""What a file cannot always say for itself, and the `[columns]` table that says it."""

import math
from dataclasses import dataclass
from typing import Any

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import WEATHER_FIELDS
from pvsoil_station.core.schema import Key, unknown_key
from pvsoil_station.core.settings import Settings

from ..data.zones import find_zone

DATE_ORDERS = ["day_first", "month_first", "year_first"]
KEYS = [
    Key("timezone", str, None, 'the zone of times without an offset, such as "Europe/Madrid" or "UTC-7"'),
    Key("date_order", str, None, "the order of a date such as 03/04/2025", DATE_ORDERS),
    Key("repeated_hour", str, None, "the pass of the hour that repeats when summer time ends", ["first", "second"]),
    Key("current_unit", str, None, "the unit of currents whose column names none", ["A", "mA"]),
    Key("decimal", str, None, "the decimal mark", [".", ","]),
    Key("encoding", str, None, 'the encoding of a file that is not Unicode, such as "cp1251"'),
]


@dataclass(frozen=True)
class Dialect:
    """How to read what is ambiguous. None leaves a choice to the file."""

    site_zone: str = "UTC"  # of times without an offset, when neither `timezone` nor the file names one
    timezone: str | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: tuple[float, ...] = ()  # markers beyond the usual ones
    from_flags: bool = False  # whether messages name `--date-order` in place of `columns.date_order`

    def setting(self, key: str, value: str) -> str:
        """The setting as the user would write it."""
        return f"--{key.replace('_', '-')} {value}" if self.from_flags else f'columns.{key} = "{value}"'


def field_names(settings: Settings) -> list[str]:
    return [f"{kind}_{cell}" for cell in settings.cells for kind in ("isc", "t", "g")] + list(WEATHER_FIELDS)


def dialect_of(settings: Settings) -> Dialect:
    """The dialect that station.toml describes. Every key of `[columns]` is checked."""
    columns = settings.columns
    options = {key.name: key.check(columns[key.name], "columns") for key in KEYS if key.name in columns}
    known = ["time", "missing", *field_names(settings), *(key.name for key in KEYS)]
    for name, value in columns.items():
        if name not in known:
            raise unknown_key("columns.", name, known)
        if name not in options and name != "missing":
            _check_heading(name, value)
    if "timezone" in options:
        find_zone(options["timezone"], "columns.timezone")
    options.pop("current_unit", None)
    return Dialect(settings.site.timezone, missing=_markers(columns.get("missing", [])), **options)


def _check_heading(name: str, value: object) -> None:
    headings = value if name == "time" and isinstance(value, list) else [value]
    if not 1 <= len(headings) <= 6 or not all(isinstance(heading, str) and heading.strip() for heading in headings):
        also = ', or a list of up to six such as ["Date", "Time"]' if name == "time" else ""
        raise UserError(f"columns.{name} = {repr(value)[:60]} must be the name of a column in quotes{also}.")


def _markers(value: object) -> tuple[float, ...]:
    markers: list[Any] = value if isinstance(value, list) else [value]
    if not all(type(marker) in (int, float) and math.isfinite(marker) for marker in markers):
        raise UserError(
            f"columns.missing = {repr(value)[:60]} must be a list of numbers, such as [-1, 850]."
            " Words are read as missing without it."
        )
    return tuple(float(marker) for marker in markers)
