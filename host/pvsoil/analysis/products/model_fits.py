"""The deposition models on a station's data: what `pvsoil model` reports."""

import logging
from dataclasses import asdict, dataclass
from itertools import combinations

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.sun import DAY_S

from ...data.model_results import FittedModel, ModelRanking, PairDifference, StationForecast
from ...data.tables import Readings
from ...data.zones import day_number
from ...models.fitting import LEAST_DAYS, Fit, fit_models, hourly_shares
from ...models.weather import Weather, by_the_hour, weather_between
from ..checks import run_checks
from ..daily.days import Days, read_pair
from ..estimator.estimate import estimate
from ..statistics import Z95, steps
from .cell_dirt import CellDirt, cell_dirt
from .forecast import forecast, forecast_rows, noon_depth, observed, station_weather
from .since_noon import since_noon
from .soiling_intervals import soiling_intervals

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subject:
    cell: str
    dirt: CellDirt
    weather: Weather


def covers(weather: Readings, days: Days) -> bool:
    """Whether it has readings on at least half of the station's days."""
    steps = np.searchsorted(
        days.noon, weather.time[(weather.time > days.noon[0] - DAY_S) & (weather.time <= days.noon[-1])]
    )
    return 2 * len(np.unique(steps)) >= len(days)


def subject(days: Days, cell: str | None, weather: Readings | None) -> Subject:
    """What `weather` has replaces what the station measured."""
    cells = {soiled.name: soiled for soiled in days.settings.soiled}
    cell = cell or next(iter(cells))
    if cell not in cells:
        raise UserError(f"There is no soiled cell {cell!r}. Choose from: {', '.join(cells)}.")
    dirt = None
    if len(days) and len(days := days.until_the_last_noon()):
        _, record = run_checks(days, read_pair(days, cells[cell]))
        dirt, own = cell_dirt(record, best) if (best := estimate(record)) else None, station_weather(record.days)
    if dirt is None or np.isfinite(observed(dirt, own).loss + dirt.estimate.sr).sum() < LEAST_DAYS:
        raise UserError(f"{cell} needs at least {LEAST_DAYS} days with a ratio. `pvsoil analyze` shows what it has.")
    if weather is not None and covers(weather, days):
        weather = by_the_hour(weather)
        given = weather_between(days.noon, weather.time, weather.fields, own.rain)
        air = given if "pm10" in given.doses else own
        own = Weather(
            own.elapsed,
            given.rain,
            own.doses | given.doses,
            air.pm10_by_humidity,
            air.pm10_by_hour,
            max(given.filled, air.filled),
        )
    return Subject(cell, dirt, own)


def _described(fit: Fit, weather: Weather) -> FittedModel:
    parameters = {
        name: None if name in fit.unidentified else float(f"{value:.4g}")
        for name, value in fit.model.parameters.items()
    }
    return FittedModel(
        model=fit.model.name,
        held_out_rmse=round(fit.held_out_rmse, 6),
        parameters=dict.fromkeys(fit.unidentified) | parameters,
        unidentified=fit.unidentified,
        inflexion_interval=fit.inflexion_interval,
        share_by_hour=hourly_shares(fit.model, weather),
    )


def fit_report(case: Subject) -> ModelRanking:
    fits, no_change = fit_models(observed(case.dirt, case.weather))
    rows = [*(_described(fit, case.weather) for fit in fits), FittedModel("no_change", round(no_change, 6))]
    notes = (
        [] if "pm10" in case.weather.doses else ["HSU and sticky PM10 need pm10, from the station or from --weather."]
    )
    notes += [f"{case.weather.filled} days lack a driver: dust was given its mean, and rain the station's own."] * bool(
        case.weather.filled
    )
    return ModelRanking(case.cell, sorted(rows, key=lambda row: row.held_out_rmse), notes)


def forecast_report(case: Subject, length: int, weather: Readings | None) -> StationForecast:
    """Through the days of `weather` that lie ahead, if it has any, and else through the site's own history."""
    days, best = case.dirt.days, case.dirt.estimate
    last = best.last
    weather = weather and by_the_hour(weather)
    covered = 0 if weather is None or not len(weather) else int(weather.time[-1] - days.noon[last]) // DAY_S
    if weather is not None and covered < 1 and not covers(weather, days):
        raise UserError(f"The weather covers neither the station's days nor those after {days.dates[last]}.")
    if weather is None or covered < 1:
        ahead = forecast(case.dirt, length, case.weather)
        assert ahead is not None
        return StationForecast(case.cell, ahead.basis, "history", ahead.days)
    noons = days.noon[last] + DAY_S * np.arange(min(length, covered) + 1)
    coming = weather_between(noons, weather.time, weather.fields)
    if "rain" not in weather.fields or coming.filled:
        count = coming.filled if "rain" in weather.fields else len(noons) - 1
        log.warning("The weather of %d of the coming days is not known. Rain on them would end the dirt sooner.", count)
    if coming.filled > len(noons) / 2 or weather.time[0] > noons[len(noons) // 2]:
        raise UserError(
            f"The weather leaves most days after {days.dates[last]} out. It must follow on from the station's."
        )
    fits, _ = fit_models(observed(case.dirt, case.weather))
    usable = (fit for fit in fits if fit.model.name == "kimber" or "pm10" in coming.doses)
    fit = next(
        fit for fit in usable if "inflexion_rh" not in fit.model.parameters or coming.pm10_by_humidity is not None
    )
    since = since_noon(case.dirt)
    coming.rain[1] = max(coming.rain[1], since.rain_mm)  # the file may hold the same rain
    dirt, if_unwashed = (
        -np.log1p(-np.minimum(fit.model.loss(coming, washed, -np.expm1(-noon_depth(best)))[1:], 0.99))
        for washed in (since.cell_washed(len(noons) - 1), np.zeros(len(noons), bool))
    )
    # The held-out error is the mean over a quarter of the record, and errors grow as the root of the time ahead.
    half = Z95 * fit.held_out_rmse * np.sqrt(np.maximum(np.arange(1, len(noons)) / (len(days) / 8), 0.25))
    # The models clean at noon, but rain comes at any hour and up to a day's dust falls after it.
    left = np.maximum(steps(dirt), 0).mean() * np.maximum.accumulate(fit.model.cleaned(coming)[1:])
    half = np.hypot(half, left)
    rows = forecast_rows(days, best, np.array([dirt - half, dirt, if_unwashed + half]) + left / 2)
    return StationForecast(case.cell, fit.model.name, "file", rows)


def comparison_report(days: Days) -> list[PairDifference]:
    from ...models.comparison import rate_difference

    if len(days.settings.soiled) < 2:
        raise UserError("Comparing needs two soiled cells. Add another [cells.NAME] to station.toml.")
    rows, days = [], days.until_the_last_noon() if len(days) else days
    for first, second in combinations([subject(days, soiled.name, None) for soiled in days.settings.soiled], 2):
        bounds = [
            [(day_number(s.start), day_number(s.end)) for s in soiling_intervals(case.dirt, case.cell)]
            for case in (first, second)
        ]
        shared = [
            (days.number >= max(a[0], b[0])) & (days.number <= min(a[1], b[1])) for a in bounds[0] for b in bounds[1]
        ]
        losses = [observed(case.dirt, case.weather).loss for case in (first, second)]
        found = rate_difference(days.number, losses[0], losses[1], shared)
        rows.append(PairDifference(first.cell, second.cell, **(asdict(found) if found else {})))
    return rows
