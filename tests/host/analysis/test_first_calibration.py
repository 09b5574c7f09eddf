"""The calibration that opens a record has no earlier reading to be held against, but later ones can deny it."""

from dataclasses import replace

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station
from tests.support.simulator import Change
from tests.support.spoiling import codes, desert, error_and_coverage, run

DAYS = np.arange(60)
RAINS = DAYS % 12 == 9
TRUTH = np.exp(-0.002 * (DAYS - np.maximum.accumulate(DAYS * RAINS)) - 0.06 * (DAYS < 9))


def washed_daily(count):
    return [(0, "calibrate"), *((day, "wash_ref") for day in range(1, count))]


def analysed(insisted=False):
    readings, own, (opening, *washes) = station(TRUTH, washed_daily(len(DAYS)), 20.0 * RAINS)
    return analyze(readings, own, [replace(opening, insisted=insisted), *washes])


def test_dirt_that_it_left_on_the_soiled_cell_is_shown_by_the_first_rain():
    result = analysed()
    assert np.abs(sr_of(result) - TRUTH).max() < 0.005
    assert codes(result) >= {"event_contradicted", "uncalibrated"}
    assert "cell_changed" not in codes(result)


def test_it_stands_if_it_was_insisted_on():
    result = analysed(insisted=True)
    assert sr_of(result)[0] == pytest.approx(1, abs=0.003)
    assert not codes(result) & {"event_contradicted", "uncalibrated"}


@pytest.mark.parametrize("both_share", [0, 0.2])
@pytest.mark.slow
def test_at_most_rainy_stations_it_is_named_and_the_interval_holds_the_truth(both_share):
    campaigns = [desert(seed, climate="temperate", left_dirty=0.06, both_share=both_share) for seed in range(8)]
    results = [(campaign, run(campaign)) for campaign in campaigns]
    assert sum(error_and_coverage(*each)[1] > 0.8 and "uncalibrated" in codes(each[1]) for each in results) >= 7


def test_so_is_dirt_that_it_left_on_the_reference():
    campaigns = [desert(seed, climate="temperate", period_s=1800, left_on_reference=0.04) for seed in range(8)]
    results = [(campaign, run(campaign)) for campaign in campaigns]
    assert sum(error_and_coverage(*each)[1] > 0.8 and "uncalibrated" in codes(each[1]) for each in results) >= 6


def test_a_storm_in_the_first_week_that_rain_takes_off_again_is_not_blamed_on_it():
    truth = np.exp(-0.002 * (DAYS - np.maximum.accumulate(DAYS * RAINS)) - 0.04 * ((DAYS >= 2) & (DAYS < 9)))
    result = analyze(*station(truth, washed_daily(len(DAYS)), 20.0 * RAINS, noise=5e-4))
    assert np.abs(sr_of(result) - truth).max() < 0.005
    assert not codes(result)


@pytest.mark.slow
def test_it_is_seldom_blamed_for_a_stronger_cell_that_is_fitted_later():
    plan = {"climate": "dry", "days": 150, "change": Change("soiled", 30.4, 1.08, new=True)}
    assert sum("uncalibrated" in codes(run(desert(seed, **plan))) for seed in range(8)) <= 2


def test_the_interval_allows_for_cells_whose_match_has_moved_a_little_with_the_season():
    days = np.arange(120)
    rains = days % 6 == 5
    truth = np.exp(-0.001 * (days - np.maximum.accumulate(days * rains)))
    result = analyze(*station(truth * (1 - 0.0008 * days / 120), washed_daily(120), 20.0 * rains))
    assert np.mean(np.abs(sr_of(result) - truth) <= sr_of(result, "sr_u95")) > 0.95
