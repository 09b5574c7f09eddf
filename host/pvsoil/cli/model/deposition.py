"""`pvsoil model fit`, `forecast` and `compare`"""

import argparse

from pvsoil_station.core.errors import UserError
from pvsoil_station.pi.config import load_settings

from ...analysis.deposition import comparison_report, covers, fit_report, forecast_report, subject
from ...readers.zones import find_zone
from ...text import table_lines
from .inputs import Result, read_days, read_weather

_FORECAST = {"date": "", "sr": ".4f", "low": ".4f", "high": ".4f"}


def fit(arguments: argparse.Namespace) -> Result:
    days = read_days(arguments)
    weather = read_weather([arguments.weather], arguments, days.settings.site.timezone) if arguments.weather else None
    if weather is not None and len(days) and not covers(weather, days):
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


def forecast(arguments: argparse.Namespace) -> Result:
    paths = [arguments.weather] if arguments.weather else arguments.files
    if paths and not (arguments.db or (arguments.config and arguments.files)):
        from ...models.survey import survey

        zone = load_settings(arguments.config).site.timezone if arguments.config else arguments.timezone or "UTC"
        site = read_weather(paths, arguments, zone)
        options = (arguments.tilt, arguments.threshold_mm, arguments.rate, arguments.grace_days)
        rows = survey(site.time, site.fields, find_zone(zone, "--timezone"), *options)
        return {"basis": "survey", "days": rows}, table_lines(rows, _FORECAST | {"hsu": ".4f", "kimber": ".4f"})
    days = read_days(arguments)
    weather = read_weather(paths, arguments, days.settings.site.timezone) if arguments.weather else None
    report = forecast_report(subject(days, arguments.cell, weather), arguments.days, weather)
    return report, [*table_lines(report["days"], _FORECAST), f"Basis: {report['basis']}. Weather: {report['weather']}."]


def compare(arguments: argparse.Namespace) -> Result:
    rows = comparison_report(read_days(arguments))
    return rows, table_lines(
        rows, {"cell": "", "against": "", "rate_per_day": ".3%", "low": ".3%", "high": ".3%", "spells": ""}
    )
