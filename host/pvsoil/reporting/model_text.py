"""The results of `pvsoil model` as text for a terminal."""

import calendar
from collections.abc import Sequence

from pvsoil_station.core.errors import UserError

from ..data.model_results import (
    CurrentPerformance,
    EnergyPerformance,
    ModelRanking,
    MonthlyLosses,
    PairDifference,
    StationForecast,
    Survey,
)
from .text import table_lines

_FORECAST = {"date": "", "sr": ".4f", "low": ".4f", "high": ".4f"}


def ranking_lines(ranking: ModelRanking) -> list[str]:
    lines = table_lines(ranking.models, {"model": "", "held_out_rmse": ".3%"})
    for fitted in ranking.models:
        lines += ["", fitted.model] * bool(fitted.parameters)
        for name, value in fitted.parameters.items():
            lines.append(
                f"  {name} = {value}" if value is not None else f"  {name} is unknown: {fitted.unidentified[name]}"
            )
        if shares := fitted.share_by_hour:
            lines.append("  % of the deposit in each solar hour: " + " ".join(f"{100 * share:.0f}" for share in shares))
    return lines + ranking.notes


def forecast_lines(forecast: StationForecast) -> list[str]:
    return [*table_lines(forecast.days, _FORECAST), f"Basis: {forecast.basis}. Weather: {forecast.weather}."]


def survey_lines(survey: Survey) -> list[str]:
    return table_lines(survey.days, _FORECAST | {"hsu": ".4f", "kimber": ".4f"})


def monthly_lines(year: MonthlyLosses) -> list[str]:
    washes = "never washed" if not year.washes else "washed each year on " + ", ".join(year.washes)
    return [
        *table_lines(year.months, {"month": "", "loss_percent": ".2f", "days": ""}),
        f"For an array that is {washes}.",
    ]


def simulator_text(year: MonthlyLosses, form: str) -> str:
    """Twelve percentages from January: a row for PVsyst, and a column for SAM."""
    if missing := [calendar.month_name[row.month] for row in year.months if row.loss_percent is None]:
        raise UserError(
            f"There are too few days in {', '.join(missing)} for twelve monthly losses."
            " `--format table` shows the other months, and a survey of the site's weather gives all twelve."
        )
    return ("\t" if form == "pvsyst" else "\n").join(f"{row.loss_percent:.2f}" for row in year.months)


def difference_lines(rows: Sequence[PairDifference]) -> list[str]:
    forms = {"cell": "", "against": "", "rate_per_day": ".3%", "low": ".3%", "high": ".3%", "spells": ""}
    return table_lines(rows, forms)


def current_ratio_lines(rows: Sequence[CurrentPerformance]) -> list[str]:
    return table_lines(rows, {"cell": "", "date": "", "pr": ".4f", "pr_reference": ".4f", "loss": ".2%"})


def energy_ratio_lines(rows: Sequence[EnergyPerformance]) -> list[str]:
    return table_lines(rows, {"date": "", "pr": ".4f"})
