"""Dirt that rain leaves: it is learnt, and the ratio, the array, the forecast and the plan allow for it."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.analysis.products.outlook import Outlook
from pvsoil.analysis.products.wash_plan import HORIZON_DAYS, plan_washes
from pvsoil.data.tables import Event
from tests.support.scoring import array_errors, by_day, dirt_of
from tests.support.series import DAY, PLANT, START, station
from tests.support.simulator import Plan, simulate
from tests.support.spoiling import codes, run


def rainy(share, days=200, **options):
    """0.002 of dust falls each day, and 20 mm of rain on every tenth takes off all but that share of it."""
    day = np.arange(days)
    ratio = np.exp(-0.002 * (share * day + (1 - share) * (day % 10)))
    return station(ratio, [(0, "calibrate")], 20 * (day % 10 == 0) * (day > 0), **options)


@cache
def temperate(cemented):
    return simulate(Plan("temperate", 3, 250, 1800, both_share=0, shadow=False, cemented=cemented, array_wash_days=60))


@pytest.mark.parametrize("share", [0, 0.1, 0.3])
def test_the_share_of_the_dust_that_sets_is_learnt(share):
    found = dirt_of(*temperate(share).given)
    assert found.cemented[-1] == pytest.approx(share * temperate(share).deposit.sum(), rel=0.15)
    assert share <= found.cementing <= 2 * share  # frequent rain hides some of the dust


def test_an_unlogged_wash_that_is_taken_for_the_arrays_too_leaves_both_equally_clean():
    readings, own, events = rainy(0.3, economics=PLANT)
    day = (readings.time - START) // DAY
    since = np.exp(-0.002 * np.where(day < 180, day - 175, 0.3 * (day - 175) + 0.7 * (day % 10)))
    readings.fields["isc_soiled"] = np.where(
        day < 175, readings.fields["isc_soiled"], readings.fields["isc_ref"] * since
    )
    rows = analyze(readings, own, [*events, Event(START + 150 * DAY, "wash_array")]).daily[175:]
    assert rows[-1].array_loss > 0.02
    assert [row.array_loss for row in rows] == pytest.approx([1 - row.sr_energy for row in rows], abs=0.001)


def test_without_a_gauge_none_is_assumed():
    readings, own, events = rainy(0.3)
    del readings.fields["rain"]
    assert not dirt_of(readings, own, events).cemented.any()


def test_what_had_set_before_a_window_began_is_not_put_down_to_its_dust():
    readings, own, events = rainy(0.1, days=600)
    assert dirt_of(readings, own, events).cementing == pytest.approx(0.1, abs=0.02)


def test_rain_still_cleans_a_washed_array_when_it_no_longer_cleans_the_cell():
    truth, error, u95 = array_errors(temperate(0.3))
    assert abs(error.mean()) < 0.12 * truth.mean()
    assert (np.abs(error) < u95).mean() > 0.85


def test_a_cleaning_recovers_only_the_loose_dirt():
    recoveries = [cleaning.recovery for cleaning in analyze(*rainy(0.3)).cleanings]
    assert recoveries[-5:] == pytest.approx([0.0115] * 5, abs=0.002)


def test_the_forecast_does_not_expect_rain_to_take_it_off():
    ahead = analyze(*rainy(0.3)).summary.forecast.days
    assert ahead[-1].sr == pytest.approx(np.exp(-0.002 * (0.3 * 229 + 0.7 * 4.5)), abs=0.01)


def test_a_wash_is_advised_for_it_however_often_it_rains():
    loose, cemented = (analyze(*rainy(share, economics=PLANT | {"wash_cost": 2500})) for share in (0, 0.3))
    assert (loose.summary.advice.plan.washes, cemented.summary.advice.wash_now) == ([], True)
    # Dirt that grows by r a day on an income I is best washed every √(2·cost / (I·r)) = 130 days.
    assert len(cemented.summary.advice.plan.washes) == 3


def test_it_does_not_make_a_mistaken_calibration_pass_for_a_new_cell():
    untidy = {"both_share": 0, "logged_share": 0.6, "both_logged_share": 1, "shadow": False, "drizzle": True}
    campaign = simulate(Plan("temperate", 9125, 250, 900, 21, 3, cemented=0.2, ageing=-0.005, **untidy))
    plain, mistaken = run(campaign), run(campaign, extra=[Event(START + 113 * DAY + 55000, "calibrate")])
    assert np.nanmax(np.abs(by_day(mistaken.daily, "sr", 250) - by_day(plain.daily, "sr", 250))) < 0.01
    assert "event_contradicted" in codes(mistaken)


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_is_the_one_that_brute_force_finds(seed):
    rng, days = np.random.default_rng(seed), range(11)
    spans = ((0, 0.03), (0, 0.6), (1, 1.3), (100, 900))
    ahead = Outlook(*(rng.uniform(*span, len(days)) for span in spans), cementing=0.4)
    today, wash_cost = rng.uniform(0, 0.04, 2), rng.uniform(10, 60)

    def cost(washes):
        (loose, cemented), total = today, wash_cost * len(washes)
        for day in days[1:]:
            kept, unwashed = 1 - ahead.removed[day], day - 1 not in washes
            loose = loose * kept * unwashed + 0.6 * ahead.deposit[day] * (1 + kept) / 2
            cemented = cemented * unwashed + 0.4 * ahead.deposit[day]
            total += ahead.income[day] * -np.expm1(-(loose + cemented) * ahead.angle_factor[day])
        return total

    costs = {washes: cost(washes) for count in days for washes in combinations(days, count)}
    found = plan_washes(today[0], ahead, wash_cost, today[1])
    assert tuple(found.days) == min(costs, key=costs.get)
    assert (found.cost, found.never_cost) == pytest.approx((min(costs.values()), costs[()]), rel=1e-3)


@pytest.mark.parametrize("levelling", [0, 2])
@pytest.mark.parametrize("wash_cost", [200, 3000])
def test_without_rain_it_does_not_matter_how_much_of_the_dirt_is_cemented(wash_cost, levelling):
    steady = [np.full(HORIZON_DAYS, value) for value in (0.002, 0, 1, 500)]
    loose = plan_washes(0.03, Outlook(*steady, levelling=levelling), wash_cost)
    mixed = plan_washes(0.01, Outlook(*steady, levelling=levelling, cementing=0.3), wash_cost, 0.02)
    assert np.diff(mixed.days).mean() == pytest.approx(np.diff(loose.days).mean(), rel=0.06)
    assert (mixed.cost, mixed.never_cost) == pytest.approx((loose.cost, loose.never_cost), rel=0.03)
