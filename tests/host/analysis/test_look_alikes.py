"""Things that look alike in the ratio: the two routines of washing, an outlier and a storm, a storm and a new cell."""

from dataclasses import replace

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.scoring import PLANTS
from tests.support.series import sr_of
from tests.support.simulator import Plan, simulate
from tests.support.spoiling import changed, desert, error_and_coverage, run

UNLOGGED = {"logged_share": 0, "both_logged_share": 1, "drizzle": True, "cemented": 0.2}
OFTEN = UNLOGGED | {"wash_days": 3, "tracker": True, "saturation": 0.8}


@pytest.mark.parametrize(
    "plan",
    [
        Plan("desert", 6051, 150, 1800, noise_memory_days=1, wind_chance=0.02, dropping_chance=0.01, **OFTEN),
        Plan(
            "monsoon", 7103, 150, 600, wash_scatter=0.3, noise_memory_days=3, reference_rate=0.9, shadow=False, **OFTEN
        ),
    ],
    ids=lambda plan: plan.climate,
)
def test_a_reference_that_is_washed_by_hand_every_few_days_does_not_pass_for_one_that_is_kept_clean(plan):
    campaign = simulate(plan)
    error, coverage = error_and_coverage(campaign, run(campaign))
    assert error < 0.005
    assert coverage > 0.85


def test_nor_does_one_that_is_washed_monthly_in_heavy_dust():
    campaign = simulate(
        Plan("monsoon", 2, 120, 1800, 28, logged_share=0, both_share=0, reference_rate=0.9, shadow=False)
    )
    error, coverage = error_and_coverage(campaign, run(campaign))
    assert error < 0.015
    assert coverage > 0.85


def test_a_daily_washer_does_not_pass_for_one_that_works_now_and_then():
    untidy = UNLOGGED | {"both_share": 0.2, "reference_rate": 0.9, "outlier_share": 0.02}
    campaign = simulate(Plan("gulf", 7120, 90, 1800, 7, 3, robot=True, **untidy))
    assert error_and_coverage(campaign, run(campaign))[0] < 0.004


@pytest.mark.parametrize("factor", [0.96, 1.04])
@pytest.mark.parametrize("climate", ["dry", "temperate"])
def test_an_outlier_on_the_day_of_the_first_calibration_does_not_shift_the_later_days(climate, factor):
    campaign = desert(1, climate=climate)
    spoilt = changed(campaign, isc_soiled=lambda isc, day: isc * np.where(day < 1, factor, 1))
    assert error_and_coverage(campaign, run(campaign, spoilt))[0] < 0.004


@pytest.mark.slow
def test_a_dropping_on_the_second_day_looks_the_same_and_the_interval_mostly_allows_for_both():
    def coverage(campaign):
        washed = campaign.washed[1]
        dropping = changed(campaign, isc_ref=lambda isc, day: isc * np.where((day > 1) & (day < washed), 0.97, 1))
        return error_and_coverage(campaign, run(campaign, dropping))[1]

    assert np.mean([coverage(desert(seed, wash_days=14, day_noise=0.0008)) for seed in range(4)]) > 0.7


def test_the_cells_ratings_help_to_tell_the_two_apart():
    campaign = desert(10, climate="dry", days=60, period_s=1800, day_noise=0.002)
    washed = campaign.washed[1]
    dropping = changed(campaign, isc_ref=lambda isc, day: isc * np.where((day > 1) & (day < washed), 0.94, 1))
    assert error_and_coverage(campaign, run(campaign, dropping))[0] < 0.01


@pytest.mark.parametrize("seed", [8109, 8122])
def test_one_step_that_the_first_pass_misses_is_not_learnt_as_noise(seed):
    untidy = {"both_share": 0, "logged_share": 0, "both_logged_share": 1, "drizzle": True, "dropping_chance": 0.01}
    untidy |= {"tracker": True, "shadow": False, "noise_memory_days": 0.1, "ageing": 0.005}
    campaign = simulate(Plan("winter rain", seed, 250, 1800, 21, 0.3, **untidy))
    events = [replace(campaign.events[0], insisted=True), *campaign.events[1:]]
    assert np.nanmin(sr_of(analyze(campaign.readings, campaign.settings, events), "sr_u95")[30:]) < 0.003


@pytest.mark.slow
def test_a_very_dusty_week_is_not_left_to_pass_for_a_changed_cell():
    campaign = simulate(Plan(seed=104006, **PLANTS["tracker"]))
    assert error_and_coverage(campaign, run(campaign))[0] < 0.005
