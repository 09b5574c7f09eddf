"""A cell that cracks or is replaced, with nothing logged, does not pass for dirt or for a cleaning."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.data.tables import Event
from tests.support.scoring import CHANGES, array_errors
from tests.support.series import DAY, START, sr_of, station
from tests.support.simulator import Change, Plan, simulate
from tests.support.spoiling import codes, desert, error_and_coverage, run


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.slow
def test_at_most_stations_the_step_is_taken_out_and_named(change):
    plans = [Plan("temperate", seed, 120, 1800, shadow=False, change=change) for seed in range(16)]
    results = [(campaign, run(campaign)) for campaign in map(simulate, plans)]
    right = [error_and_coverage(*each)[0] < 0.01 and "cell_changed" in codes(each[1]) for each in results]
    assert sum(right) >= (9 if change.new and change.cell == "soiled" else 12)  # its clean glass hides its weakness


def test_in_a_dry_season_the_pyranometer_shows_that_it_was_the_reference():
    plans = [Plan("desert", seed, 90, 1800, both_share=0, change=Change("ref", 60.4, 1.08, True)) for seed in range(6)]
    errors = [error_and_coverage(campaign, run(campaign))[0] for campaign in map(simulate, plans)]
    assert np.median(errors) < 0.01


def test_where_nothing_shows_which_cell_it_was_the_day_is_named_and_the_interval_allows_for_both():
    days = np.arange(90)
    rains = np.isin(days, (10, 20))
    truth = np.exp(-0.002 * (days - np.maximum.accumulate(days * (rains | (days == 60)))))
    result = analyze(*station(truth * np.where(days < 60, 1, 1.05), [(0, "calibrate")], 20.0 * rains))
    (message,) = [found.message for found in result.summary.diagnostics if found.code == "cell_changed"]
    assert "Near 2025-04-30" in message
    assert (np.abs(sr_of(result) - truth) < sr_of(result, "sr_u95"))[60:].all()


def test_until_both_cells_are_washed_the_gain_of_a_new_cell_is_a_guess():
    days = np.arange(90)
    truth = np.exp(-0.002 * (days - np.where(days < 70, 0, 70)))
    washes = [(day, "wash_ref") for day in range(1, 90) if day != 70]
    measured = truth * np.where(days < 30, 1, 1.15)
    result = analyze(*station(measured, [(0, "calibrate"), *washes, (70, "wash_both")], np.zeros(90), noise=5e-4))
    u95, quality = sr_of(result, "sr_u95"), [row.quality for row in result.daily]
    assert u95[35:70].min() > 0.06  # it may as well have come clean, and be the weaker by its dirt
    assert u95[72:].max() < 0.01
    assert (quality[20], quality[50], quality[80]) == ("good", "uncalibrated", "good")


def test_a_new_soiled_cell_does_not_clean_the_array():
    change = Change("soiled", 60.4, 1.08, new=True)
    campaigns = (simulate(Plan("desert", seed, 75, 1800, both_share=0, change=change)) for seed in range(6))
    truth, error, _ = np.array([array_errors(campaign)[:, -1] for campaign in campaigns]).T
    assert np.median(np.abs(error) / truth) < 0.15


def test_a_step_that_is_undone_asks_for_no_calibration():
    days = np.arange(120)
    rains = days % 10 == 5
    truth = np.exp(-0.002 * (days - np.maximum.accumulate(days * rains)))
    measured = truth * np.where((days >= 30) & (days < 80), 1.06, 1)
    readings, own, events = station(measured, [(0, "calibrate")], 20.0 * rains)
    washes = [Event(START + day * DAY + 5 * 3600, "wash_ref") for day in range(1, 120)]
    result = analyze(readings, own, events + washes)
    assert np.abs(sr_of(result) - truth)[-20:].max() < 0.005
    assert codes(result) == {"excursion"}


@pytest.mark.slow
def test_droppings_that_make_the_reference_the_dirtier_cell_are_seldom_taken_for_a_change_of_cell():
    plan = {"climate": "temperate", "wash_days": 14, "logged_share": 1, "dropping_chance": 0.03}
    results = [(campaign, run(campaign)) for campaign in (desert(seed, **plan) for seed in (4, 8, 19, 24, 25, 26))]
    assert sum("cell_changed" in codes(result) for _, result in results) <= 1
    assert all(result.summary.sr for _, result in results)
    assert min(error_and_coverage(*each)[1] for each in results) > 0.75


@pytest.mark.parametrize("rain_day", [None, 26])
def test_a_sudden_fall_is_asked_about_until_a_cleaning_shows_that_it_was_dirt(rain_day):
    days, washes = np.arange(34), [(day, "wash_ref") for day in (7, 14, 21, 28)]
    ratio = np.exp(-0.002 * (days - days % 7)) * np.where(days > 16, 0.92, 1)
    if rain_day:
        ratio[rain_day:] = np.where(days < 28, 1, 0.996)[rain_day:]
    result = analyze(*station(ratio, [(0, "calibrate"), *washes], 20.0 * (days == rain_day)))
    assert ("cell_changed" in codes(result)) == (result.daily[20].quality == "uncalibrated") == (not rain_day)
    if not rain_day:
        assert (np.abs(sr_of(result) - np.exp(-0.002 * days)) < sr_of(result, "sr_u95"))[17:].all()
