"""The [columns] table of station.toml."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from typing import Any

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.schema import Key, read_table, unknown_key
from pvsoil_station.pi.config import time_zone

from .times import ORDERS, parse_offset

KEYS = [
    Key("timezone", str, None, 'the zone of times without an offset, such as "UTC" or "UTC-7"'),
    Key("date_order", str, None, "the order of day, month and year", list(ORDERS)),
    Key("repeated_hour", str, None, "which of the two hours at the end of summer time is meant", ["first", "second"]),
    Key("decimal", str, None, "the decimal mark", [".", ","]),
    Key("current_unit", str, None, "the unit of the currents", ["A", "mA"]),
]


@dataclass(frozen=True)
class Options:
    site_zone: tzinfo
    columns: dict[str, list[str]]  # their names, by our field; only `time` has more than one
    zone: tzinfo | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
    decimal: str | None = None
    current_unit: str | None = None


def fixed_zone(text: str) -> tzinfo | None:
    offset = parse_offset(text)
    return None if offset is None else timezone(timedelta(seconds=offset))


def read_options(table: Mapping[str, Any], fields: Iterable[str], site_zone: tzinfo) -> Options:
    names, known = [key.name for key in KEYS], ["time", *fields]
    columns = {}
    for name, value in table.items():
        if name not in names and name not in known:
            raise unknown_key("columns.", name, names + known)
        if name in known:
            columns[name] = value if isinstance(value, list) and name == "time" else [value]
            if not columns[name] or not all(isinstance(column, str) for column in columns[name]):
                raise UserError(f"columns.{name} must be the name of a column, in quotes.")
    values = read_table(dict(table), "columns", KEYS, strict=False)
    zone = values.pop("timezone")
    return Options(site_zone, columns, zone and (fixed_zone(zone) or time_zone(zone, "columns.timezone")), **values)
