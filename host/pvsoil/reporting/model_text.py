"""The results of `pvsoil model` as text for a terminal."""

from collections.abc import Sequence

from ..data.model_results import (
    CurrentPerformance,
    EnergyPerformance,
    ModelRanking,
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


def difference_lines(rows: Sequence[PairDifference]) -> list[str]:
    forms = {"cell": "", "against": "", "rate_per_day": ".3%", "low": ".3%", "high": ".3%", "spells": ""}
    return table_lines(rows, forms)


def current_ratio_lines(rows: Sequence[CurrentPerformance]) -> list[str]:
    return table_lines(rows, {"cell": "", "date": "", "pr": ".4f", "pr_reference": ".4f", "loss": ".2%"})


def energy_ratio_lines(rows: Sequence[EnergyPerformance]) -> list[str]:
    return table_lines(rows, {"date": "", "pr": ".4f"})
