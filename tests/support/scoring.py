"""Scores the estimator on simulated campaigns."""

from dataclasses import dataclass

import numpy as np

from pvsoil.analysis import analyze
from pvsoil.data.zones import day_number
from tests.support.simulator import Plan, simulate

FIRST_DAY = day_number("2025-03-01")
BARE = {"logged_share": 0, "gauge": False, "pyranometer": False}
STATIONS = {
    "tidy": {},
    "no log, gauge or pyranometer": BARE,
    "the same, noise 0.2 points": BARE | {"day_noise": 0.002},
    "no calibration": {"calibrated": False},
    "reference washed every day or two": {"wash_days": 1, "day_noise": 0.002, "wild_share": 0.05},
    "two hours at noon": {"hours": (-1, 1)},
    "three morning hours a day": {"hours": (-4, -1)},
    "reference soils 1.5 times as fast": {"reference_rate": 1.5},
    "noise 0.5 points, wild days": {"day_noise": 0.005, "wild_share": 0.05},
    "noise 0.5 points that lasts for days": {"day_noise": 0.005, "noise_memory_days": 3},
    "noise 2 points, wild days": {"day_noise": 0.02, "wild_share": 0.05},
    "reference stays clean, noise 1 point": {"wash_days": None, "day_noise": 0.01, "gauge": False},
}


@dataclass
class Score:
    rmse: float
    measured_rmse: float
    covered: float
    width: float  # the mean sr_u95 over the RMSE
    valued: float
    recall: float
    precision: float


def by_day(rows, key, days):
    values = np.full(days, np.nan)
    for row in rows:
        values[day_number(row.date) - FIRST_DAY] = np.nan if getattr(row, key) is None else getattr(row, key)
    return values


def near(marks):
    return np.convolve(marks, [1, 1, 1], "same") > 0


def score(climates, seeds, **options):
    errors, measured, widths, found, real = [], [], [], [], []
    for plan in (Plan(climate, seed, **options) for climate in climates for seed in seeds):
        campaign = simulate(plan)
        result = analyze(campaign.readings, campaign.settings, campaign.events)
        sr, u95, sr_measured = (by_day(result.daily, key, plan.days) for key in ("sr", "sr_u95", "sr_measured"))
        errors.append(sr - campaign.sr)
        measured.append(sr_measured - campaign.sr)
        widths.append(u95)
        recovery = np.nan_to_num(by_day(result.cleanings, "recovery", plan.days))
        found += near(recovery > 0)[campaign.recovery >= 0.015].tolist()
        real += near(campaign.recovery > 0.001)[recovery >= 0.005].tolist()
    error, u95 = np.concatenate(errors), np.concatenate(widths)
    valued, rmse = np.isfinite(error), np.sqrt(np.nanmean(error**2))
    return Score(
        rmse,
        np.sqrt(np.nanmean(np.concatenate(measured) ** 2)),
        np.mean(np.abs(error[valued]) <= u95[valued]),
        np.mean(u95[valued]) / rmse,
        valued.mean(),
        np.mean(found or [1]),
        np.mean(real or [1]),
    )


def forecast_coverage(climates, seeds, history_days):
    """The share of the next 30 days' true ratios within the forecast's band, where nobody washes the soiled cell."""
    held, end = [], (FIRST_DAY + history_days) * 86400
    for plan in (Plan(climate, seed, history_days + 31, period_s=900) for climate in climates for seed in seeds):
        campaign = simulate(plan)
        if not any(event.kind == "wash_both" and event.time >= end for event in campaign.events):
            past = campaign.readings.take(campaign.readings.time < end)
            result = analyze(past, campaign.settings, [event for event in campaign.events if event.time < end])
            low, high = (by_day(result.summary.forecast.days, key, plan.days) for key in ("low", "high"))
            held += ((low <= campaign.sr) & (campaign.sr <= high))[np.isfinite(low)].tolist()
    return np.mean(held)
