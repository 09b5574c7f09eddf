"""The ratio ahead. Each stretch of the site's own history is run on from today's dirt, and their spread is the band."""

from dataclasses import dataclass

import numpy as np

from ...data.results import ForecastDay
from ...data.tables import Floats
from ...data.zones import day_text
from ...models.deposition import Model
from ...models.fitting import LEAST_DAYS, fit_models
from ...models.observed import Observed
from ...models.weather import Weather, weather_between
from ..daily.days import BIN_CENTRES_S, Days, stack_bins
from ..daily.summaries import DAY_BINS
from ..estimator.estimate import Estimate
from ..estimator.uncertainty import Z95

TREND = "trend"
_BETTER = 0.9  # a model replaces the trend only if its held-out error is below this share of the trend's
_MEMBERS = 200
_SEASON_DAYS = 30
_MONTH_SPREAD = 0.7  # of the log of one month's dust


@dataclass(frozen=True)
class Projection:
    basis: str
    days: list[ForecastDay]
    dry_path: Floats  # the dirt that gathers by each day if no rain comes


def station_weather(days: Days) -> Weather:
    known = [name for name in ("rh", "pm2_5", "pm10") if any(name in summary.air for summary in days.summaries)]
    fields = {
        name: stack_bins((summary.air.get(name) for summary in days.summaries), DAY_BINS).ravel() for name in known
    }
    return weather_between(days.noon, (days.noon[:, None] + BIN_CENTRES_S).ravel(), fields, days.rain_since_noon)


def observed(estimate: Estimate, weather: Weather) -> Observed:
    """The measured loss, day by day and unsmoothed, with only the reference's own dirt allowed for."""
    causes, steps = estimate.causes, estimate.steps
    gap = np.where(steps.wild | steps.covered | causes.washes.straddled, np.nan, causes.clean_level - estimate.levels.y)
    washed = causes.washes.both | ((causes.removed > 0.7) & steps.significant(4) & (weather.rain == 0))
    clean = causes.washes.reference | causes.washes.unseen | washed | (not causes.washes.reference_soils)
    return Observed(-np.expm1(-gap - estimate.dirt.reference), washed, -np.expm1(-gap), clean, weather)


def forecast_rows(days: Days, estimate: Estimate, dirt: Floats) -> list[ForecastDay]:
    """From the low, middle and high dirt on each coming day, to which today's uncertainty is added."""
    last = int(np.flatnonzero(np.isfinite(estimate.sr))[-1])
    low, middle, high = dirt
    down, up = (np.hypot(edge - middle, Z95 * estimate.dirt.soiled_sd[last]) for edge in (high, low))
    ratios = np.exp(estimate.dirt.clean[last] - np.array([middle, middle + down, np.maximum(middle - up, 0)]))
    return [
        ForecastDay(day_text(int(days.number[last]) + ahead), sr, low=worst, high=best)
        for ahead, (sr, worst, best) in enumerate(ratios.T.round(5).tolist(), 1)
    ]


def _better_model(estimate: Estimate, weather: Weather) -> Model | None:
    data = observed(estimate, weather)
    if "pm10" not in weather.doses or np.isfinite(data.loss).sum() < LEAST_DAYS:
        return None
    fits, _ = fit_models(data)
    trend = next(fit for fit in fits if fit.model.name == "kimber")  # a steady rate between rains
    return fits[0].model if fits[0].held_out_rmse < _BETTER * trend.held_out_rmse else None


def _dust_factors(count: int, history_days: int) -> Floats:
    """One for each run, spread evenly about 1: a short history has seen few of the site's dusty and clear spells."""
    shares = (np.arange(count) * 0.618034 + 0.5) % 1 * 0.98 + 0.01
    deviates = np.log(shares / (1 - shares)) / 1.7  # nearly normal
    return np.asarray(np.exp(deviates * _MONTH_SPREAD * np.sqrt(_SEASON_DAYS / history_days)))


def forecast(days: Days, estimate: Estimate, length: int = 30, weather: Weather | None = None) -> Projection | None:
    """None with too little history."""
    valued = np.flatnonzero(np.isfinite(estimate.sr))
    if len(valued) < LEAST_DAYS:
        return None
    dirt, causes, weather = estimate.dirt.soiled, estimate.causes, weather or station_weather(days)
    model = _better_model(estimate, weather)
    if model:
        deposits = model.deposits(weather) / weather.elapsed
        month = np.array([_SEASON_DAYS * deposits.mean()])
        growth = deposits * -np.log1p(-np.minimum(model.as_loss(month), 0.9)) / np.maximum(month, 1e-12)
    else:
        dry = (causes.removed < 0.05) & ~causes.washes.both & (np.arange(len(days)) > 0)
        growth = (dirt - (1 - causes.removed) * np.roll(dirt, 1)) / days.elapsed
        growth = np.where(dry, growth, growth[dry].mean() if dry.any() else 0)
    season = (days.number - days.number[valued[-1]] + _SEASON_DAYS // 2) % 365 < _SEASON_DAYS
    starts = np.flatnonzero(season) if season.sum() > _SEASON_DAYS else np.arange(len(days))
    rows = (starts[:: -(-len(starts) // _MEMBERS)] + np.arange(length)[:, None]) % len(days)
    members, paths = np.full(rows.shape[1], max(0.0, dirt[valued[-1]])), []
    factors = _dust_factors(rows.shape[1], len(valued))
    for row in rows:
        paths.append(members := np.maximum(members * (1 - causes.removed[row]) + factors * growth[row], 0))
    ordered = np.sort(paths, axis=1)
    edges = np.array([ordered[:, round(share * (rows.shape[1] - 1))] for share in (0.025, 0.5, 0.975)])
    return Projection(
        model.name if model else TREND, forecast_rows(days, estimate, edges), growth[rows].mean(axis=1).cumsum()
    )
