"""`pvsoil model`"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.config import load_settings

from ..analysis import summarize_days
from ..analysis.daily.days import Days
from ..analysis.products import model_fits, performance_ratios
from ..data.tables import Readings
from ..data.zones import find_zone
from ..readers.series import read_power, read_weather
from ..reporting import model_text
from ..reporting.writers import print_json
from .dialect_flags import add_dialect_arguments, dialect_from
from .ranges import between
from .source import add_source_arguments, recording

Result = TypeVar("Result")


def configure(parser: argparse.ArgumentParser) -> None:
    tools = parser.add_subparsers(metavar="TOOL", required=True)

    def tool(name: str, action: Callable[[argparse.Namespace], None], text: str) -> argparse.ArgumentParser:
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
    forecast = tool("forecast", _forecast, "the ratio ahead; with only a weather file, a site survey")
    forecast.add_argument("--days", metavar="N", type=between(1, 3650, int), default=30, help="default: %(default)s")
    survey = forecast.add_argument_group("for a survey")
    for flag, limits, default in (("tilt", (0, 90), 30), ("threshold-mm", (0, 500), 6), ("rate", (0, 0.1), 0.0015)):
        survey.add_argument(
            "--" + flag, metavar="N", type=between(*limits), default=default, help="default: %(default)s"
        )
    survey.add_argument("--grace-days", metavar="N", type=between(0, 365, int), default=14, help="default: %(default)s")
    tool("compare", _compare, "the difference in soiling rate between pairs")
    tool("pr", _pr, "each cell's current-based performance ratio")
    energy = tool("energy", _energy, "an array's temperature-corrected performance ratio")
    energy.add_argument("files", metavar="FILE", nargs="+", type=Path, help="time, power (W), t (°C), poa")
    energy.add_argument("--kwp", type=between(0.001, 1e8), required=True, help="the rated power")
    energy.add_argument("--gamma", type=between(-0.01, 0), default=-0.004, help="in 1/K (default: %(default)s)")


def run(arguments: argparse.Namespace) -> int:
    arguments.action(arguments)
    return 0


def _show(arguments: argparse.Namespace, result: Result, lines: Callable[[Result], list[str]]) -> None:
    if arguments.format == "json":
        print_json(result)
    else:
        print("\n".join(lines(result)))


def _days(arguments: argparse.Namespace) -> Days:
    given = recording(arguments)
    return Days(summarize_days(given.readings, given.settings, given.events), given.settings, given.events)


def _weather(paths: Sequence[Path], arguments: argparse.Namespace, zone: str) -> Readings:
    return read_weather(paths, replace(dialect_from(arguments), site_zone=zone))


def _fit(arguments: argparse.Namespace) -> None:
    days = _days(arguments)
    weather = _weather([arguments.weather], arguments, days.settings.site.timezone) if arguments.weather else None
    if weather is not None and len(days) and not model_fits.covers(weather, days):
        raise UserError(f"{arguments.weather} does not cover the station's days, {days.dates[0]} to {days.dates[-1]}.")
    ranking = model_fits.fit_report(model_fits.subject(days, arguments.cell, weather))
    _show(arguments, ranking, model_text.ranking_lines)


def _forecast(arguments: argparse.Namespace) -> None:
    paths = [arguments.weather] if arguments.weather else arguments.files
    if paths and not (arguments.db or (arguments.config and arguments.files)):
        _survey(paths, arguments)
        return
    days = _days(arguments)
    weather = _weather(paths, arguments, days.settings.site.timezone) if arguments.weather else None
    forecast = model_fits.forecast_report(model_fits.subject(days, arguments.cell, weather), arguments.days, weather)
    _show(arguments, forecast, model_text.forecast_lines)


def _survey(paths: Sequence[Path], arguments: argparse.Namespace) -> None:
    from ..models.survey import survey

    zone = load_settings(arguments.config).site.timezone if arguments.config else arguments.timezone or "UTC"
    site = _weather(paths, arguments, zone)
    options = (arguments.tilt, arguments.threshold_mm, arguments.rate, arguments.grace_days)
    _show(arguments, survey(site.time, site.fields, find_zone(zone, "--timezone"), *options), model_text.survey_lines)


def _compare(arguments: argparse.Namespace) -> None:
    _show(arguments, model_fits.comparison_report(_days(arguments)), model_text.difference_lines)


def _pr(arguments: argparse.Namespace) -> None:
    given = recording(arguments)
    _show(arguments, performance_ratios.current_ratios(given.readings, given.settings), model_text.current_ratio_lines)


def _energy(arguments: argparse.Namespace) -> None:
    array = read_power(arguments.files, dialect_from(arguments))
    zone = find_zone(arguments.timezone or "UTC", "--timezone")
    rows = performance_ratios.energy_ratios(array, zone, arguments.kwp, arguments.gamma)
    _show(arguments, rows, model_text.energy_ratio_lines)
