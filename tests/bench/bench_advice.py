"""An owner who follows the advice week by week for two years, beside one who knows all the weather to come."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pvsoil.analysis import analyze_days, summarize_days
from pvsoil.data.tables import Event
from pvsoil.data.zones import day_number
from pvsoil_station.core.settings import Settings
from tests.bench.figures import Figures
from tests.support.scoring import FIRST_DAY
from tests.support.simulator import Plan, simulate

HISTORY, FOLLOWED = 365, 730  # days
PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.1}
SITES = [("winter rain", 1000), ("monsoon", 1500), ("fog desert", 1000), ("gulf", 1500)]  # and the cost of a wash


def losses(campaign):
    """[n, m]: the money lost up to the end of day m, by an array that was last clean at the start of day n."""
    days = slice(HISTORY, HISTORY + FOLLOWED)
    income = 180_000 * campaign.insolation[days] / campaign.insolation[days].sum() * FOLLOWED / 365
    depth, lost = np.zeros(FOLLOWED), np.zeros((FOLLOWED, FOLLOWED))
    for day, (deposit, kept, slant) in enumerate(
        zip(campaign.deposit[days], campaign.kept[days], campaign.slant[days], strict=True)
    ):
        before = depth[: day + 1].copy()
        depth[: day + 1] = before * kept + deposit * (1 + kept) / 2
        lost[: day + 1, day] = income[day] * -np.expm1(-slant * (before + depth[: day + 1]) / 2)
    return np.cumsum(lost, axis=1)


def cost(lost, washes, price):
    """Of washing at the start of those days. The array is clean at the start of the first."""
    starts = [0, *(day for day in washes if day < FOLLOWED)]
    return price * (len(starts) - 1) + sum(lost[a, b - 1] for a, b in zip(starts, [*starts[1:], FOLLOWED], strict=True))


def with_foresight(lost, price):
    best = np.zeros(FOLLOWED + 1)
    for day in reversed(range(FOLLOWED)):
        best[day] = (lost[day, day:] + np.append(price + best[day + 1 : -1], 0)).min()
    return best[0]


def follow(site):
    (climate, price), seed = site
    campaign = simulate(Plan(climate, seed, HISTORY + FOLLOWED, 1800, both_share=0.03, drizzle=True, shadow=False))
    settings = Settings(campaign.settings.document | {"economics": PLANT | {"wash_cost": price}})
    summaries, washes, settled = summarize_days(campaign.readings, settings, campaign.events), [], {}
    for week in range(0, FOLLOWED, 7):
        today = FIRST_DAY + HISTORY + week  # he asks early in the morning, and washes on the day that it names
        events = [event for event in campaign.events if event.time < today * 86400]
        events += [Event((FIRST_DAY + HISTORY + day) * 86400, "wash_array") for day in (0, *washes)]
        known = [summary for summary in summaries if day_number(summary.date) < today]
        planned = analyze_days(known, settings, events, None, settled).summary.advice.next_wash
        if planned and (wait := max(0, day_number(planned) + 1 - today)) < 7 and week + wait:
            washes.append(week + wait)
    lost = losses(campaign)
    fixed = min(cost(lost, range(interval, FOLLOWED, interval), price) for interval in range(7, FOLLOWED + 1))
    return np.array([cost(lost, washes, price), fixed]) / with_foresight(lost, price)


def main():
    figures = Figures("Washes and lost energy, over the least that perfect foresight allows")
    sites = [(site, seed) for site in SITES for seed in (300, 301, 302)]
    with ProcessPoolExecutor(2) as pool:
        ratios = np.array(list(pool.map(follow, sites)))
    for (climate, _), own in zip(SITES, ratios.reshape(len(SITES), -1, 2).mean(axis=1), strict=True):
        print(f"  {climate:<12} the advice {own[0]:.3f}, the fixed interval that is best in hindsight {own[1]:.3f}")
    figures.show("following the advice", ratios[:, 0].mean(), at_most=1.07)
    figures.show("the best fixed interval", ratios[:, 1].mean())
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
