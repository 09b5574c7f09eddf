"""Where dirty glass keeps less dust, a washed array soils faster than the soiled cell does."""

from functools import cache

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.analysis.products.outlook import Outlook
from pvsoil.analysis.products.wash_plan import HORIZON_DAYS, plan_washes
from pvsoil_station.core.settings import Settings
from tests.support.scoring import array_errors
from tests.support.series import PLANT
from tests.support.simulator import Plan, simulate

DAYS, MOST = 240, 0.8  # no glass holds more than that depth


@cache
def campaign(**options):
    return simulate(Plan("gulf", 1, DAYS, 1800, both_share=0, shadow=False, array_wash_days=30, **options))


@cache
def summary(**options):
    site = campaign(**options)
    return analyze(site.readings, Settings(site.settings.document | {"economics": PLANT}), site.events).summary


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"reference_rate": 1.3}, {"saturation": MOST}],
    ids=["alike", "a reference that always soils faster", "levels off"],
)
def test_the_washed_arrays_loss_is_right_whether_or_not_dirt_levels_off(options):
    truth, error, u95 = array_errors(campaign(**options))
    assert abs(error.mean()) < 0.06 * truth.mean()
    assert (np.abs(error) < u95).mean() > 0.85


@pytest.mark.slow
def test_where_dirt_has_nearly_stopped_it_is_at_most_a_quarter_too_low():
    truth, error, _ = array_errors(campaign(saturation=MOST / 3))
    assert abs(error.mean()) < 0.25 * truth.mean()


def test_a_reference_that_is_kept_clean_cannot_show_it_so_the_arrays_interval_is_wider():
    _, error, u95 = array_errors(campaign(saturation=MOST, robot=True, logged_share=0))
    assert (np.abs(error) < u95).mean() > 0.8


def test_the_plan_washes_as_often_as_where_dirt_does_not_level_off_but_promises_a_smaller_saving():
    plain, levelling = summary().advice.plan, summary(saturation=MOST).advice.plan
    assert levelling.fixed_interval_days == pytest.approx(plain.fixed_interval_days, rel=0.08)
    assert levelling.saving_against_never < 0.8 * plain.saving_against_never


def test_an_array_that_is_never_washed_levels_off_in_the_plan():
    ones, day = np.ones(HORIZON_DAYS), np.arange(1, HORIZON_DAYS)
    ahead = Outlook(0.004 * ones, 0 * ones, ones, 500 * ones, levelling=1 / MOST)
    lost = -500 * np.expm1(MOST * np.expm1(-0.004 * day / MOST))
    assert plan_washes(0, ahead, wash_cost=1e9).never_cost == pytest.approx(lost.sum(), rel=0.005)


def test_the_forecast_of_a_dirty_cell_slows_down_with_it():
    plain, levelling = (each.forecast.days for each in (summary(), summary(saturation=MOST)))
    slower = np.log(levelling[0].sr / levelling[9].sr) / np.log(plain[0].sr / plain[9].sr)
    assert slower == pytest.approx(1 + np.log(campaign(saturation=MOST).sr[-1]) / MOST, abs=0.08)
