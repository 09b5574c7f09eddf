"""What the dirt costs the plant, and when to wash it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...data.results import Advice
from ...data.tables import Floats
from ...data.zones import day_text
from ..daily.days import Days
from ..estimator.estimate import Estimate

HORIZON_DAYS = 730
_SEASON_DAYS = 45
_WORTHWHILE = 0.99  # washing must cost less than this share of never washing


def array_dirt(days: Days, estimate: Estimate) -> Floats:
    """The array gets the soiled cell's dust and rain, but its own washes."""
    cell, causes, washed = estimate.dirt.soiled, estimate.causes, days.logged("wash_array")
    apart, dirt = 0.0, np.empty(len(days))  # `apart` is the array's dirt less the cell's
    first = np.isfinite(estimate.sr).argmax()  # before it, the cell's dirt is a guess
    for row in range(len(days)):
        apart *= 1 - causes.removed[row]
        if row > first and causes.washes.both[row]:
            apart = dirt[row - 1]
        if washed[row]:
            apart = -cell[row]
        dirt[row] = cell[row] + apart
    return np.maximum(dirt, 0)


def array_loss(days: Days, estimate: Estimate) -> Floats:
    """By day, under that day's sky, as the cell's own loss is."""
    cell, dirt = np.maximum(estimate.dirt.soiled, 0.01), array_dirt(days, estimate)
    return np.asarray(-np.expm1(-dirt * (1 + np.clip(estimate.levels.sky_loss / cell, -0.5, 0.5))))


def energy_lost_kwh(days: Days, estimate: Estimate, economics: Mapping[str, Any]) -> Floats:
    """By day. The year's yield is shared out by insolation; NaN on a day without a ratio."""
    insolation = np.where(np.isfinite(estimate.sr), np.nan_to_num(days.insolation), np.nan)
    share = insolation / max(float(np.nanmean(insolation)), 1e-9)
    return np.asarray(_daily_kwh(economics) * share * array_loss(days, estimate))


def _daily_kwh(economics: Mapping[str, Any]) -> float:
    return float(economics["plant_kwp"] * economics["yield_kwh_per_kwp"] / 365.25)


def best_interval(rate: float, rain_chance: float, daily_income: float, wash_cost: float) -> int | None:
    """The days since the last cleaning at which to wash, or None if washing never pays.

    Each cycle ends in rain or in a wash, so the cost per day is a cycle's expected cost over its expected length.
    """
    age = np.arange(20 * HORIZON_DAYS)
    still_dry = (1 - rain_chance) ** age
    lost = np.cumsum(still_dry * daily_income * -np.expm1(-max(rate, 0) * age))
    cost = (lost + still_dry * (1 - rain_chance) * wash_cost) / np.cumsum(still_dry)
    best = int(cost[:HORIZON_DAYS].argmin())
    return best + 1 if cost[best] < _WORTHWHILE * cost[-1] else None


def rain_chance(days: Days, estimate: Estimate) -> float:
    """From the coming season in earlier years where there are any, and else from the whole record."""
    season = (days.number - days.number[-1] + 15) % 365 < 2 * _SEASON_DAYS
    rows = season if season.sum() >= 2 * _SEASON_DAYS else np.ones(len(days), bool)
    return float(estimate.causes.removed[rows].mean())


def advise(days: Days, estimate: Estimate, rate: float | None, path: Floats | None, basis: str) -> Advice | None:
    """`path` is the dirt expected to gather by each coming day, where a model does better than the plain `rate`."""
    economics = days.settings.tables.get("economics")
    if economics is None:
        return None
    last = int(np.flatnonzero(np.isfinite(estimate.sr))[-1])
    dirt, chance = float(array_dirt(days, estimate)[last]), rain_chance(days, estimate)
    energy = float(np.nansum(energy_lost_kwh(days, estimate, economics)))
    income, loss = _daily_kwh(economics) * economics["tariff_per_kwh"], float(array_loss(days, estimate)[last])
    rate = None if rate is None else rate / float(np.nanmean(estimate.sr))  # as dirt, which is a logarithm
    interval = None if rate is None else best_interval(rate, chance, income, economics["wash_cost"])
    wait: int | None = None
    if rate is not None and interval is not None:
        gathered = rate * np.arange(HORIZON_DAYS + 1)
        if path is not None:
            gathered[1:] = np.append(path, path[-1] + gathered[1:])[:HORIZON_DAYS]
        wait = int(np.argmax(np.append(dirt + gathered >= rate * interval - 1e-12, True)))
    elif rate is not None and income * loss / max(chance, 1 / 365) > economics["wash_cost"]:
        wait = 0  # no routine pays, but the dirt that is there now costs more than a wash before rain takes it
    date = None if wait is None else day_text(int(days.number[last]) + wait)
    money = " ".join([f"{income * loss:,.0f}", economics["currency"]]).strip()
    sentence = f"Dirt costs the plant {loss:.1%}, about {money} a day. "
    if rate is None:
        sentence += "There are too few dry days yet to tell when a wash will pay."
    elif wait is None:
        sentence += "A wash does not pay: rain, or the low soiling rate, keeps the loss below its cost."
    else:
        sentence += "Wash now" if wait == 0 else f"Wash on {date} unless rain cleans it first"
        sentence += f", then after every {interval} dry days." if interval else "."
    lost = (
        round(energy, 1),
        round(energy * economics["tariff_per_kwh"], 2),
        economics["tariff_per_kwh"],
        economics["currency"],
    )
    return Advice(sentence, date, wait == 0, interval, round(loss, 5), round(chance, 4), *lost, basis)
