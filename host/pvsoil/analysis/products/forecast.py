"""The ratio ahead. Each stretch of the site's own history is run on from today's dirt, and their spread is the band."""

from dataclasses import dataclass

import numpy as np

from ...data.day_summary import stack_bins
from ...data.results import ForecastDay
from ...data.tables import Floats
from ...data.zones import day_text
from ...models.deposition import Model
from ...models.fitting import LEAST_DAYS, fit_models
from ...models.observed import Observed
from ...models.weather import Weather, weather_between
from ..checks.record import YEAR_DAYS
from ..daily.bins import BIN_CENTRES_S, DAY_BINS
from ..daily.days import Days
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS
from ..statistics import Z95
from .cell_dirt import CellDirt
from .levelling import keeps
from .seasons import deposits
from .since_noon import since_noon

TREND = "trend"
_BETTER_MODEL = 0.9  # of the trend's held-out error, which a model must beat
_MONTH_SCATTER = 0.7  # of the log of one month's dust; chosen by simulation
_UNSEEN_SCATTER = 0.35  # of its variance, that the smoothed history does not show; likewise
_TRUE_WASH = 0.88  # the chance that a logged wash took place, until the cells have shown it
_MEMBERS = 200
_SEASON_DAYS = 30


@dataclass(frozen=True)
class Projection:
    basis: str
    days: list[ForecastDay]
    deposit: Floats  # the optical depth, at noon, that clean glass gains on each of those days


def station_weather(days: Days) -> Weather:
    known = [name for name in ("rh", "pm2_5", "pm10") if any(name in summary.air for summary in days.summaries)]
    fields = {
        name: stack_bins((summary.air.get(name) for summary in days.summaries), DAY_BINS).ravel() for name in known
    }
    return weather_between(days.noon, (days.noon[:, None] + BIN_CENTRES_S).ravel(), fields, days.rain_since_noon)


def observed(dirt: CellDirt, weather: Weather) -> Observed:
    """The measured loss, day by day and unsmoothed, with only the reference's own dirt allowed for."""
    daily = dirt.estimate.daily
    gap = np.where(daily.outlier + daily.in_excursion > 0.5, np.nan, daily.gain - daily.ratio)
    # The published models know only rain, so they are also told of what wind took off nearly as well as a wash.
    washed = dirt.washed | ((dirt.removed_of_all > 0.7) & (weather.rain == 0))
    clean = (dirt.estimate.reference_cleared > 0.5) | washed
    return Observed(
        -np.expm1(-gap - daily.noon_factor * daily.reference_depth), washed, -np.expm1(-gap), clean, weather
    )


def noon_depth(estimate: Estimate) -> float:
    """The latest optical depth, as it would show in `sr` if it had lain for the whole noon window."""
    last = estimate.last
    return max(0.0, float(estimate.mismatch[last] - np.log(estimate.sr[last]) - estimate.daily.by_timing[last]))


def forecast_rows(days: Days, estimate: Estimate, dirt: Floats) -> list[ForecastDay]:
    """From the low, middle and high dirt on each coming day, to which today's uncertainty is added."""
    last = estimate.last
    low, middle, high = dirt
    sky_sd = middle * np.std(estimate.daily.noon_factor[-_SEASON_DAYS:])  # dirt takes more under cloud
    down, up = (np.hypot(edge - middle, Z95 * np.hypot(estimate.daily.depth_sd[last], sky_sd)) for edge in (high, low))
    ratios = np.exp(estimate.mismatch[last] - np.array([middle, middle + down, np.maximum(middle - up, 0)]))
    return [
        ForecastDay(day_text(int(days.number[last]) + ahead), sr, low=worst, high=best)
        for ahead, (sr, worst, best) in enumerate(ratios.T.round(5).tolist(), 1)
    ]


def _better_model(dirt: CellDirt, weather: Weather) -> Model | None:
    if "pm10" not in weather.doses:
        return None
    data = observed(dirt, weather).latest(YEAR_DAYS)
    if np.isfinite(data.loss).sum() < LEAST_DAYS:
        return None
    fits, _ = fit_models(data)
    trend = next(fit for fit in fits if fit.model.name == "kimber")  # a steady rate between rains
    return fits[0].model if fits[0].held_out_rmse < _BETTER_MODEL * trend.held_out_rmse else None


def _evenly(count: int) -> Floats:
    """One share for each run, spread over 0 to 1 so that neighbours differ."""
    return (np.arange(count) * 0.618034 + 0.5) % 1 * 0.98 + 0.01


def _deviates(count: int) -> Floats:
    """The same, nearly normal."""
    shares = _evenly(count)
    return np.asarray(np.log(shares / (1 - shares)) / 1.7)


def dust_factors(count: int, history_days: int, days_ahead: int) -> Floats:
    """One for each run, about 1: a short history has seen few of the site's dusty and clear spells."""
    scatter = _MONTH_SCATTER * np.sqrt(_SEASON_DAYS / history_days + _UNSEEN_SCATTER * _SEASON_DAYS / days_ahead)
    return np.asarray(np.exp(_deviates(count) * scatter))


def _runs(dirt: CellDirt, dust: Floats, removed: Floats) -> Floats:
    """The dirt, by coming day and run like `dust`. The rain since noon may do less, and the log may be wrong."""
    estimate, since = dirt.estimate, since_noon(dirt)
    (length, count), daily, last = dust.shape, estimate.daily, estimate.last
    unwashed = 1.0 - since.cell_washed(length)[1:, None] * (_evenly(count) < _TRUE_WASH)
    kept = 1 - removed
    kept[0] *= np.clip(1 - since.rinsed + min(since.rinsed, PARAMETERS.rain_scatter) * _deviates(count), 0, 1)
    depth, levelling, cementing = noon_depth(estimate), dirt.levelling.per_depth, dirt.cementing
    cemented, paths = min(depth, dirt.cemented[last] * daily.noon_factor[last]), np.empty(dust.shape)
    for day in range(length):
        left = (cemented + (depth - cemented) * kept[day]) * unwashed[day]
        depth = paths[day] = np.maximum(left + dust[day] * keeps(levelling, left), 0)
        cemented = cemented * unwashed[day] + cementing * (depth - left)
    return paths


def forecast(dirt: CellDirt, length: int = 30, weather: Weather | None = None) -> Projection | None:
    """None with too little history."""
    days, estimate = dirt.days, dirt.estimate
    valued = np.flatnonzero(np.isfinite(estimate.sr))
    if len(valued) < LEAST_DAYS:
        return None
    daily, weather = estimate.daily, weather or station_weather(days)
    model = _better_model(dirt, weather)
    if model:
        doses = model.deposits(weather) / weather.elapsed
        month = np.array([_SEASON_DAYS * doses.mean()])
        growth = doses * -np.log1p(-np.minimum(model.as_loss(month), 0.9)) / np.maximum(month, 1e-12)
    else:
        growth = np.where(dirt.removed < 0.05, deposits(dirt), np.nan) * daily.noon_factor[valued].mean()
        growth = np.where(np.isnan(growth), np.nansum(growth) / max(1, np.isfinite(growth).sum()), growth)
    season = (days.number - days.number[valued[-1]] + _SEASON_DAYS // 2) % YEAR_DAYS < _SEASON_DAYS
    starts = np.flatnonzero(season) if season.sum() > _SEASON_DAYS else np.arange(len(days))
    rows = (starts[:: -(-len(starts) // _MEMBERS)] + np.arange(length)[:, None]) % len(days)
    dust = dust_factors(rows.shape[1], len(valued), _SEASON_DAYS) * growth[rows]
    ordered = np.sort(_runs(dirt, dust, dirt.removed[rows]), axis=1)
    edges = np.array([ordered[:, round(share * (rows.shape[1] - 1))] for share in (0.025, 0.5, 0.975)])
    return Projection(model.name if model else TREND, forecast_rows(days, estimate, edges), growth[rows].mean(axis=1))
