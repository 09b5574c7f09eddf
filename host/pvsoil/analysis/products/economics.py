"""What the dirt costs the plant, and when to wash it. All of it rests on `sr_energy`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ...data.results import Advice, WashPlan
from ...data.tables import Floats, Times, listed
from ...data.zones import day_text, local_days
from ..statistics import Z95
from .array_dirt import ArrayDirt, Dirt, array_dirt
from .cell_dirt import LEAST_RECOVERY, CellDirt
from .forecast import TREND, Projection, dust_factors
from .outlook import Outlook
from .seasons import Seasons, day_of_year, month_of_year
from .since_noon import since_noon
from .wash_plan import HORIZON_DAYS, PLAN_DAYS, RUNS, plan_washes, saving_interval

_SPELL_DAYS = 6  # before a dusty or a clear spell gives way to the season's rate; chosen by simulation
_COMING_DAYS = 30  # over which `rain_chance` is given


@dataclass(frozen=True)
class Economics:
    """The table [economics] of station.toml."""

    plant_kwp: float
    yield_kwh_per_kwp: float
    tariff_per_kwh: float
    wash_cost: float
    currency: str
    monthly_tariffs_per_kwh: list[float] | None
    array_loss_factor: float = 1.0

    def tariffs(self, number: Times) -> Floats:
        """On each of those days."""
        months = month_of_year(number)
        return np.asarray(np.array(self.monthly_tariffs_per_kwh or [self.tariff_per_kwh] * 12)[months])

    def clean_kwh(self, insolation: Floats, seasons: Seasons) -> Floats:
        """A clean plant's energy: the year's yield, shared out by the year's insolation."""
        return np.asarray(self.plant_kwp * self.yield_kwh_per_kwp * insolation / max(seasons.insolation.sum(), 1e-9))

    def array_loss(self, depth: Floats) -> Floats:
        """Under dirt of that optical depth on a cell."""
        return np.minimum(-self.array_loss_factor * np.expm1(-depth), 1)

    def at_stake(self, number: Times, seasons: Seasons) -> Floats:
        """The money lost on each of those days for each unit of the cell's loss."""
        energy = self.clean_kwh(seasons.insolation[day_of_year(number)], seasons)
        return self.array_loss_factor * energy * self.tariffs(number)

    def money(self, amount: float) -> str:
        return f"{amount:,.0f} {self.currency}".strip()


@dataclass(frozen=True)
class ArrayLosses:
    """By day; NaN on a day without a ratio."""

    dirt: ArrayDirt
    loss: Floats
    loss_u95: Floats
    clean_kwh: Floats
    energy_kwh: Floats
    money: Floats

    def columns(self) -> dict[str, list[Any]]:
        """Of the daily rows."""
        return {
            "array_loss": listed(self.loss, 5),
            "clean_kwh": listed(self.clean_kwh, 2),
            "energy_lost_kwh": listed(self.energy_kwh, 1),
            "money_lost": listed(self.money, 2),
        }


def economics_of(settings: Settings) -> Economics | None:
    return Economics(**settings.tables["economics"]) if "economics" in settings.tables else None


def array_losses(cell: CellDirt, seasons: Seasons, economics: Economics, first: Dirt | None) -> ArrayLosses:
    days, estimate = cell.days, cell.estimate
    daily, dirt = estimate.daily, array_dirt(cell, days.times_of("wash_array"), first)
    loss, clean = economics.array_loss(dirt.shading), economics.clean_kwh(daily.insolation, seasons)
    depth_u95 = np.hypot(estimate.sr_u95 / estimate.sr / daily.noon_factor, Z95 * dirt.sd_beside_cell)
    u95 = economics.array_loss_factor * np.exp(-dirt.shading) * daily.day_factor * depth_u95
    return ArrayLosses(dirt, loss, u95, clean, loss * clean, loss * clean * economics.tariffs(days.number))


def advise(
    cell: CellDirt,
    seasons: Seasons,
    economics: Economics,
    losses: ArrayLosses,
    forecast: Projection | None,
    dust_known: bool,
) -> Advice:
    days, last = cell.days, cell.estimate.last
    today, dirt, loss = int(days.number[last]), losses.dirt.on(last), float(losses.loss[last])
    since = since_noon(cell)
    washed_on = local_days(since.array_washes, time_zone(days.settings.site.timezone))
    if len(washed_on := washed_on[washed_on <= today + PLAN_DAYS]):
        today, dirt, loss = int(washed_on[-1]), Dirt(0.0), 0.0
    ahead = _outlook(today, cell, seasons, economics, forecast)
    number = np.array([today])
    clean = economics.clean_kwh(seasons.insolation[day_of_year(number)], seasons)
    whole, per_day = "this block" if days.settings.plant else "the plant", (loss * clean * economics.tariffs(number))[0]
    sentence = f"Dirt costs {whole} {loss:.1%}, about {economics.money(per_day)} a day. "
    if (rinsed := since.rinsed * dirt.loose / max(sum(dirt), 1e-9)) * loss > LEAST_RECOVERY:
        sentence += f"That was before the latest {since.rain_mm:.1f} mm of rain,"
        sentence += f" which usually takes off {rinsed:.0%} of it. "
    plan, interval = None, None
    if dust_known:
        by_evening = 0 if len(washed_on) else ahead.deposit[0] / 2
        loose, dust = dirt.loose * (1 - since.rinsed) + by_evening, dust_factors(RUNS, len(days), PLAN_DAYS)
        schedule = plan_washes(loose, ahead, economics.wash_cost, dirt.cemented)
        low, high = saving_interval(schedule, loose, dirt.cemented, ahead, economics.wash_cost, dust)
        dates = [day_text(today + day) for day in schedule.days if day < PLAN_DAYS]
        plan = WashPlan(
            washes=dates,
            saving_against_never=round(schedule.never_cost - schedule.cost, 2) if dates else 0.0,
            saving_against_fixed=round(schedule.fixed_cost - schedule.cost, 2),
            fixed_interval_days=schedule.fixed_interval,
            saving_low=round(low, 2) if dates else 0.0,
            saving_high=round(high, 2) if dates else 0.0,
        )
        interval = schedule.days[1] - schedule.days[0] if plan.washes and len(schedule.days) > 1 else None
    next_wash = plan.washes[0] if plan and plan.washes else None
    return Advice(
        sentence=sentence + _instruction(plan, day_text(today), economics),
        next_wash=next_wash,
        wash_now=next_wash == day_text(today),
        interval_days=interval,
        array_loss=round(loss, 5),
        rain_chance=round(float(ahead.removed[1 : 1 + _COMING_DAYS].mean()), 4),
        energy_lost_kwh=round(float(np.nansum(losses.energy_kwh)), 1),
        money_lost=round(float(np.nansum(losses.money)), 2),
        tariff_per_kwh=economics.tariff_per_kwh,
        currency=economics.currency,
        basis=forecast.basis if forecast else TREND,
        plan=plan,
        array_loss_u95=round(float(losses.loss_u95[last]), 5),
        clean_kwh_per_day=round(float(clean[0]), 3),
    )


def usual_outlook(today: int, seasons: Seasons, economics: Economics) -> Outlook:
    number = today + np.arange(HORIZON_DAYS)
    season = day_of_year(number)
    return Outlook(
        deposit=seasons.deposit[season],
        removed=seasons.removed[season],
        angle_factor=seasons.angle_factor[season],
        income=economics.at_stake(number, seasons),
        one_cleaning=seasons.one_cleaning,
        levelling=seasons.levelling,
        cementing=seasons.cementing,
    )


def _outlook(
    today: int, cell: CellDirt, seasons: Seasons, economics: Economics, forecast: Projection | None
) -> Outlook:
    usual, last = usual_outlook(today, seasons, economics), cell.estimate.last
    deposit = usual.deposit.copy()
    if forecast and forecast.basis != TREND:
        deposit[1 : 1 + len(forecast.deposit)] = forecast.deposit / cell.estimate.daily.noon_factor[last]
    else:  # the present spell's rate fades into the season's
        storms = np.clip(seasons.deposit.mean() / max(cell.rate.mean(), 1e-9), 1, 2)  # which the rate leaves out
        deposit += (storms * cell.rate[last] - deposit[0]) * np.exp(-np.arange(HORIZON_DAYS) / _SPELL_DAYS)
    return replace(usual, deposit=np.maximum(deposit, 0))


def _instruction(plan: WashPlan | None, today: str, economics: Economics) -> str:
    if plan is None:
        return "There are too few dry days yet, before a wash of the reference, to tell when a wash will pay."
    if not plan.washes:
        return "A wash does not pay in the year ahead, if dust and rain are as usual: the loss stays below its cost."
    first = "Wash now" if plan.washes[0] == today else f"Wash on {plan.washes[0]} unless rain cleans it first"
    then = f", then on {plan.washes[1]}" if len(plan.washes) > 1 else ""
    saving = (
        f"{economics.money(plan.saving_against_never)} in a year ({plan.saving_low:,.0f} to {plan.saving_high:,.0f})"
    )
    return f"{first}{then}. Following the advice saves about {saving}."
