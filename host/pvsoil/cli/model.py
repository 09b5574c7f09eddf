"""`pvsoil model`"""

import argparse
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.pi.config import load_settings

from ..analysis import summarize_days
from ..analysis.days import Days
from ..analysis.deposition import comparison_report, fit_report, forecast_report, subject
from ..analysis.light import pair_light
from ..archive import open_archive
from ..models.performance import current_performance_ratio, energy_performance_ratio
from ..readers import Column, read_events, read_readings, read_series
from ..readers.dialect import add_dialect_arguments, dialect_from
from ..readers.zones import find_zone
from ..tables import Event, Readings, Times
from ..text import table_lines
from ..zones import day_text, local_days
from .analyze import add_source_arguments, check_source
from .ranges import between

log = logging.getLogger(__name__)
Result = tuple[Any, list[str]]  # as JSON, and as text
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
_FORECAST = {"date": "", "sr": ".4f", "low": ".4f", "high": ".4f"}


def configure(parser: argparse.ArgumentParser) -> None:
    tools = parser.add_subparsers(metavar="TOOL", required=True)

    def tool(name: str, action: Callable[[argparse.Namespace], Result], text: str) -> argparse.ArgumentParser:
        own = tools.add_parser(name, help=text, description=text)
        own.set_defaults(action=action)
        own.add_argument("--format", choices=("table", "json"), default="table")
        if name != "energy":
            add_source_arguments(own)
        if name in ("fit", "forecast"):
            own.add_argument("--cell", metavar="NAME", help="default: the first soiled cell")
            own.add_argument("--weather", metavar="F", type=Path, help="time, and any of rain, rh, pm2_5, pm10, pollen")
        if name in ("fit", "forecast", "energy"):
            add_dialect_arguments(own, times=True)
        return own

    tool("fit", _fit, "fit Kimber, HSU and sticky PM10, and rank them on held-out days")
    forecast = tool("forecast", _forecast, "the ratio ahead; with a weather file and no station, a site survey")
    forecast.add_argument("--days", metavar="N", type=between(1, 3650, int), default=30, help="default: %(default)s")
    survey = forecast.add_argument_group("for a survey")
    for flag, limits, default in (("tilt", (0, 90), 30), ("threshold-mm", (0, 500), 6), ("rate", (0, 0.1), 0.0015)):
        survey.add_argument(
            "--" + flag, metavar="N", type=between(*limits), default=default, help="default: %(default)s"
        )
    survey.add_argument("--grace-days", metavar="N", type=between(0, 365, int), default=14, help="default: %(default)s")
    tool("compare", _compare, "the difference in soiling rate between pairs")
    tool("pr", _current_ratios, "each cell's current-based performance ratio")
    energy = tool("energy", _energy_ratio, "an array's temperature-corrected performance ratio")
    energy.add_argument("files", metavar="FILE", nargs="+", type=Path, help="time, power (W), t (°C), poa")
    energy.add_argument("--kwp", type=between(0.001, 1e8), required=True, help="the rated power")
    energy.add_argument("--gamma", type=between(-0.01, 0), default=-0.004, help="in 1/K (default: %(default)s)")


def _station(arguments: argparse.Namespace) -> tuple[Readings, Settings, Sequence[Event]]:
    check_source(arguments)
    if not arguments.db:
        settings = load_settings(arguments.config)
        events = read_events(arguments.events, settings) if arguments.events else []
        return read_readings(arguments.files, settings), settings, events
    with open_archive(arguments.db) as archive:
        names = archive.choose(arguments.station)
        if len(names) != 1:
            raise UserError(f"The archive has {len(names)} stations. Name one with --station.")
        return archive.readings(names[0]), archive.settings(names[0]), archive.events(names[0])


def _days(arguments: argparse.Namespace) -> Days:
    readings, settings, events = _station(arguments)
    return Days(summarize_days(readings, settings, events), settings, events)


def _weather(paths: Sequence[Path], arguments: argparse.Namespace, zone: str) -> Readings:
    table = read_series(paths, _WEATHER, replace(dialect_from(arguments), site_zone=zone))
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


def _fit(arguments: argparse.Namespace) -> Result:
    days = _days(arguments)
    weather = _weather([arguments.weather], arguments, days.settings.site.timezone) if arguments.weather else None
    if weather and len(days) and (weather.time[0] > days.noon[-1] or weather.time[-1] < days.noon[0]):
        raise UserError(f"{arguments.weather} does not cover the station's days, {days.dates[0]} to {days.dates[-1]}.")
    report = fit_report(subject(days, arguments.cell, weather))
    lines = table_lines(report["models"], {"model": "", "held_out_rmse": ".3%"})
    for row in report["models"]:
        lines += ["", row["model"]] * bool(row["parameters"])
        for name, value in row["parameters"].items():
            lines.append(
                f"  {name} = {value}" if value is not None else f"  {name} is unknown: {row['unidentified'][name]}"
            )
        if shares := row["share_by_hour"]:
            lines.append("  % of the deposit in each solar hour: " + " ".join(f"{100 * share:.0f}" for share in shares))
    return report, lines + report["notes"]


def _forecast(arguments: argparse.Namespace) -> Result:
    paths = [arguments.weather] if arguments.weather else arguments.files
    if paths and not (arguments.db or (arguments.config and arguments.files)):
        from ..models.survey import survey

        zone = load_settings(arguments.config).site.timezone if arguments.config else arguments.timezone or "UTC"
        site = _weather(paths, arguments, zone)
        options = (arguments.tilt, arguments.threshold_mm, arguments.rate, arguments.grace_days)
        rows = survey(site.time, site.fields, find_zone(zone, "--timezone"), *options)
        return {"basis": "survey", "days": rows}, table_lines(rows, _FORECAST | {"hsu": ".4f", "kimber": ".4f"})
    days = _days(arguments)
    weather = _weather(paths, arguments, days.settings.site.timezone) if arguments.weather else None
    report = forecast_report(subject(days, arguments.cell, weather), arguments.days, weather)
    return report, [*table_lines(report["days"], _FORECAST), f"Basis: {report['basis']}. Weather: {report['weather']}."]


def _compare(arguments: argparse.Namespace) -> Result:
    rows = comparison_report(_days(arguments))
    return rows, table_lines(
        rows, {"cell": "", "against": "", "rate_per_day": ".3%", "low": ".3%", "high": ".3%", "spells": ""}
    )


def _periods(time: Times, zone: str) -> list[tuple[str, slice]]:
    """Each local day, and then "all"."""
    days, starts = np.unique(local_days(time, find_zone(zone, "--timezone")), return_index=True)
    ends = [*starts[1:].tolist(), len(time)]
    return [
        *((day_text(day), slice(*rows)) for day, *rows in zip(days.tolist(), starts, ends, strict=False)),
        ("all", slice(None)),
    ]


def _current_ratios(arguments: argparse.Namespace) -> Result:
    readings, settings, _ = _station(arguments)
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


def _energy_ratio(arguments: argparse.Namespace) -> Result:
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


def run(arguments: argparse.Namespace) -> int:
    result, lines = arguments.action(arguments)
    print(json.dumps(result, allow_nan=False) if arguments.format == "json" else "\n".join(lines))
    return 0
