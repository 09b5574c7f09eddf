"""The exports of weather services, each turned into a plain table. pvlib reads those that it has a reader for."""

import csv
import io
import logging
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pvsoil_station.core.errors import UserError

from ..source import Source

log = logging.getLogger(__name__)
_NO_RAIN_MM = 900  # from here up, and below 0, these formats mean that it is missing
_CALENDAR_YEARS = 56  # after which dates and leap days repeat; the reader's times begin in 1971


def plain_weather(source: Source) -> Source:
    """The source itself, if it is none of them."""
    first = next(source.blocks, b"")
    source = replace(source, blocks=chain([first], source.blocks))
    head = first[:4096].decode(errors="replace")
    for name, (pattern, convert) in _FORMATS.items():
        if re.match(pattern, head):
            text = b"".join(source.blocks).decode().replace("\r\n", "\n").replace("\r", "\n")
            try:
                return replace(source, blocks=iter([convert(text).encode()]))
            except (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError) as error:
                reason = str(error).partition("\n")[0][:100]
                raise UserError(
                    f"{source.name} begins like {name} file, but cannot be read as one ({reason})."
                    " Download it again, and do not save it from a spreadsheet."
                ) from None
    return source


def _table(start: Any, zone_hours: float, site: dict[str, Any], columns: dict[str, Any]) -> str:
    """`start` is the time on the wall clock at which each row's hour begins."""
    import pandas as pd

    start = pd.DatetimeIndex(start)
    years = np.where(start.year < 1971, start.year + _CALENDAR_YEARS, start.year)
    table = pd.DataFrame({name: np.asarray(values, float) for name, values in columns.items()})
    table.insert(0, "time", [f"{year}{rest}" for year, rest in zip(years, start.strftime("-%m-%d %H:%M"), strict=True)])
    minutes = round(abs(zone_hours) * 60)
    zone = f"UTC{'-' if zone_hours < 0 else '+'}{minutes // 60}:{minutes % 60:02}"
    place = f"Latitude: {site['latitude']}\nLongitude: {site['longitude']}\nTime zone: {zone}\n"
    return place + str(table.to_csv(index=False, lineterminator="\n"))


def _hourly_rain(depth: Any, hours: Any) -> Any:
    """A row's depth may be of the last 3, 6 or 24 hours, and then includes what those hours' own rows gave."""
    rain, hours = np.array(depth, float), np.array(hours, float)
    rain[(rain < 0) | (rain >= _NO_RAIN_MM)] = np.nan
    for row in np.flatnonzero((hours > 1) & (hours <= 24) & ~np.isnan(rain)).tolist():
        earlier = rain[max(0, row + 1 - int(hours[row])) : row]
        earlier[np.isnan(earlier)] = 0
        rain[row] = max(0.0, rain[row] - earlier.sum())
    return rain


def _humidity(values: Any) -> Any:
    return values.where((values >= 0) & (values <= 110))


def _epw(text: str) -> str:
    from pvlib.iotools import read_epw

    data, site = read_epw(io.StringIO(text))
    rain = _hourly_rain(data["liquid_precipitation_depth"], data["liquid_precipitation_quantity"])
    columns = {"rain (mm)": rain, "rh (%)": _humidity(data["relative_humidity"])}
    return _table(data.index.tz_localize(None), site["TZ"], site, columns)


def _tmy3(text: str) -> str:
    import pandas as pd
    from pvlib.iotools import read_tmy3

    data, site = read_tmy3(io.StringIO(text), map_variables=False)
    columns = {"rh (%)": _humidity(data["RHum (%)"])} if "RHum (%)" in data else {}
    if "Lprecip depth (mm)" in data:
        hours = data.get("Lprecip quantity (hr)", np.ones(len(data)))
        columns["rain (mm)"] = _hourly_rain(data["Lprecip depth (mm)"], hours)
    # pvlib's own index moves the last hour of a leap year's 28 February to March.
    ends = pd.to_timedelta(data["Time (HH:MM)"] + ":00")
    start = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y") + ends - pd.Timedelta(hours=1)
    return _table(start, site["TZ"], site, columns)


def _pvgis(text: str) -> str:
    from pvlib.iotools import read_pvgis_tmy

    if text.lstrip().startswith("{"):
        data, *rest = read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
    elif len(re.findall(r"^\d{8}:\d{4},", text, re.MULTILINE)) == 8760 and "month,year" in text:
        data, *rest = read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    else:  # an hourly series, or a part of a year: a plain table between its notes
        lines = text.splitlines(keepends=True)
        table = "".join(line for line in lines if re.match(r"time\b|\d{8}:\d{4},", line))
        return "".join(lines[:2]) + "Time zone: UTC\n" + re.sub(r"(?m)^(\d{8}):", r"\1T", table)
    inputs = rest[-1]["inputs"] if len(rest) == 1 else rest[1]  # before pvlib 0.13 there were four results
    columns = {"rh (%)": data["relative_humidity"]}
    return _table(data.index.tz_localize(None), 0, inputs.get("location", inputs), columns)


def _nasa_power(text: str) -> str:
    """The header gives each parameter's unit, and the rain's is a rate: mm/day, or in hourly files also mm/hour."""
    header, _, table = text.partition("-END HEADER-")
    names, _, rows = table.lstrip(",;\n").partition("\n")
    units = dict(re.findall(r'^"?(\w+) .*\(([^()\n]+)\)[\s",]*$', header, re.MULTILINE))
    about = [line for line in header.splitlines() if re.match(r'"?(Dates|Location)\b', line)]
    names = re.sub(r"\w+", lambda name: f"{name[0]} ({units[name[0]]})" if name[0] in units else name[0], names)
    return "\n".join([*about, names, rows])


def _open_meteo(text: str) -> str:
    """One download may hold current, hourly and daily tables. The longest is read."""
    site, *tables = re.split(r"\n[,;]*\n", text.strip("\n"))
    if site.count("\n") > 1:  # several places
        site = "\n".join(site.splitlines()[:2])
    return site + "\n\n" + max(tables, key=lambda table: table.count("\n"), default="") + "\n"


def _noaa(text: str) -> str:
    """Its rain has no unit. Inches come with two decimals, mm with one, and the archive's tenths of a mm with none."""
    names, *rows = csv.reader(text.splitlines())
    index = names.index("PRCP" if "PRCP" in names else "DailyPrecipitation")
    rows = [row for row in rows if len(row) > index]
    decimals = max((len(re.match(r"\d*", row[index].partition(".")[2])[0]) for row in rows), default=0)  # type: ignore[index]
    names[index] += f" ({('0.1 mm', 'mm', 'in')[min(decimals, 2)]})"
    for row in rows:  # a trace, and the mark of a missing value in the Global Summary of the Day
        row[index] = {"T": "0", "Ts": "0", "99.99": ""}.get(row[index].strip(), row[index])
    if "DailyPrecipitation" in names[index]:  # among the hours, each day has a row that sums it up
        rows = [row for row in rows if row[index].strip()]
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([names, *rows])
    return table.getvalue()


_FORMATS: dict[str, tuple[str, Callable[[str], str]]] = {
    "an EPW": (r"LOCATION,.*\s+DESIGN CONDITIONS", _epw),
    "a TMY3": (r"\d+,.*\s+Date \(MM/DD/YYYY\),Time \(HH:MM\),", _tmy3),
    "a PVGIS": (r'Latitude \(decimal degrees\):|\s*\{\s*"inputs"\s*:\s*\{\s*"location"', _pvgis),
    "a NASA POWER": (r"-BEGIN HEADER-", _nasa_power),
    "an Open-Meteo": (r"(location_id,)?latitude,longitude,elevation,utc_offset_seconds", _open_meteo),
    "a NOAA": (r'"?STATION"?,(?=.*\bDATE\b).*\b(PRCP|DailyPrecipitation)"?\s*[,\n]', _noaa),
}
