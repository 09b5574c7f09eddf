"""A flat ratio is no proof of clean glass: nobody may be washing the reference."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import PLANT, sr_of, station
from tests.support.simulator import Plan, simulate
from tests.support.spoiling import codes, desert, run

CALIBRATED = [(0, "calibrate")]


@pytest.mark.parametrize("seed", range(3))
def test_where_nobody_washes_the_reference_the_loss_is_not_known_and_a_wash_is_asked_for(seed):
    campaign = simulate(Plan("dry", seed, 60, 900, wash_days=500, day_noise=0.0008, shadow=False))
    result = analyze(campaign.readings, campaign.settings, campaign.events)
    assert abs(result.summary.sr - campaign.sr[-1]) < result.summary.sr_u95 <= 0.25
    assert codes(result) == {"reference_wash_overdue"}
    assert "not known" in result.summary.diagnostics[0].message
    assert (result.daily[-1].quality, result.summary.reference_washed) == ("provisional", "2025-03-01")


def test_cells_that_soil_a_little_differently_give_no_plan_and_a_wide_forecast():
    summary = analyze(*station(np.exp(-1e-4 * np.arange(60)), CALIBRATED, economics=PLANT)).summary
    assert summary.advice.plan is None
    assert min(summary.sr_u95, summary.advice.array_loss_u95, summary.sr - summary.forecast.days[0].low) > 0.1


def test_rain_lessens_the_doubt_and_a_wash_of_both_cells_ends_it_for_the_time():
    rain = 30.0 * (np.arange(60) == 20)
    u95 = sr_of(analyze(*station(np.ones(60), [*CALIBRATED, (40, "wash_both")], rain)), "sr_u95")
    assert min(u95[[19, 39, 59]]) > 0.05
    assert u95[20] < 0.7 * u95[19]
    assert u95[40] < 0.003


def test_months_without_a_wash_are_not_blamed_on_the_wiring():
    campaign = desert(2, days=120, period_s=1800, wash_days=500, gauge=False, pyranometer=False, dropping_chance=0.005)
    assert codes(run(campaign)) & {"reference_wash_overdue", "implausible", "stale"} == {"reference_wash_overdue"}


def test_a_dropping_on_a_reference_that_nobody_washes_does_not_make_the_other_cell_cleaner_than_clean():
    measured = np.where(np.abs(np.arange(40) - 25) < 5, 1.04, 1)
    result = analyze(*station(measured, [*CALIBRATED, (30, "wash_both")], np.zeros(40), noise=5e-4))
    assert (sr_of(result) < 1.003).all()


def test_a_wash_that_is_only_guessed_and_took_no_dirt_off_proves_nothing():
    untidy = {"reference_rate": 1.15, "outlier_share": 0.02, "cemented": 0.2, "drizzle": True, "wind_chance": 0.02}
    untidy |= {"dropping_chance": 0.01, "ageing": 0.005, "day_noise": 0.0008, "noise_memory_days": 3}
    campaign = simulate(Plan("dry", 6114, 45, 600, 21, 0.3, logged_share=0, both_logged_share=1, **untidy))
    result = run(campaign)
    assert result.summary.sr_u95 > 0.05
    assert "swapped" not in codes(result)  # which could mirror its dropping only with a changed cell too


def test_logged_washes_that_show_no_step_do_prove_it():
    result = analyze(*station(np.ones(60), [*CALIBRATED, *((day, "wash_ref") for day in range(7, 60, 7))]))
    assert (sr_of(result, "sr_u95") < 0.0035).all()
    assert not codes(result)


@pytest.mark.parametrize("rate", [0.0005, 0.001])
def test_a_ratio_that_falls_quite_steadily_is_dust_on_one_cell_and_not_a_difference_between_two(rate):
    result = analyze(*station(np.exp(-rate * np.arange(200)), CALIBRATED, np.zeros(200), noise=0))
    assert result.summary.sr_u95 < 0.004
    assert not codes(result)


@pytest.mark.parametrize("stopped", [True, False])
def test_a_washer_that_has_stopped_is_suspected_after_some_weeks(stopped):
    days = np.arange(90)
    measured = np.exp(-0.002 * np.minimum(days, 60 if stopped else 90))
    result = analyze(*station(measured, CALIBRATED, np.zeros(90), noise=5e-4))
    assert abs(result.summary.sr - np.exp(-0.002 * 89)) < result.summary.sr_u95 < (0.15 if stopped else 0.006)
    assert (sr_of(result, "sr_u95")[:50] < 0.004).all()
    assert codes(result) == ({"reference_wash_overdue"} if stopped else set())
