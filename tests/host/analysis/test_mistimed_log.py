"""A log may give only dates, which are read as midnight, although the wash was made in the afternoon."""

from dataclasses import replace

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import DAY, PLANT, sr_of, station
from tests.support.spoiling import codes, desert, error_and_coverage, run


def moved(campaign, kind, days):
    events = [replace(each, time=each.time + days * DAY) if each.kind == kind else each for each in campaign.events]
    return analyze(campaign.readings, campaign.settings, events)


@pytest.mark.slow
def test_washes_of_the_reference_that_are_logged_a_noon_early_serve_as_well():
    campaigns = [desert(seed, logged_share=1, day_noise=0.0015, pyranometer=False) for seed in range(6)]
    timed = np.array([error_and_coverage(each, run(each)) for each in campaigns])
    early = np.array([error_and_coverage(each, moved(each, "wash_ref", -1)) for each in campaigns])
    assert np.median(early[:, 0] / timed[:, 0]) < 1.3
    assert early[:, 1].mean() > 0.9


DAYS = np.arange(60)
TRUTH = np.exp(-0.002 * (DAYS - 40 * (DAYS >= 40)))  # washed between the noons of days 39 and 40


@pytest.mark.parametrize("rain", [None, np.zeros(60)], ids=["no gauge", "a gauge"])
@pytest.mark.parametrize("kind", ["wash_both", "calibrate"])
def test_a_wash_of_both_cells_that_followed_the_noon_of_its_date_stands(kind, rain):
    result = analyze(*station(1.01 * TRUTH, [(0, "calibrate"), (39, kind)], rain, noise=3e-4))
    assert not codes(result)
    assert sr_of(result) == pytest.approx(TRUTH, abs=0.003)
    assert sr_of(result, "k") == pytest.approx(1.01, abs=0.002)
    assert [(each.date, each.cause) for each in result.cleanings] == [("2025-04-10", "wash")]


def test_so_does_one_that_was_logged_on_the_morning_after():
    truth = np.exp(-0.006 * (DAYS - 40 * (DAYS >= 40)))
    result = analyze(*station(truth, [(0, "calibrate"), (41, "wash_both")], np.zeros(60), economics=PLANT))
    assert not codes(result)
    assert [(each.date, each.cause) for each in result.cleanings] == [("2025-04-10", "wash")]


def test_one_that_stands_a_noon_later_does_so_beside_one_that_does_not():
    days = np.arange(100)
    measured = np.exp(-0.002 * (days - 40 * (days >= 40) - 28 * (days >= 80)))  # the second leaves some dirt
    result = analyze(*station(measured, [(0, "calibrate"), (39, "wash_both"), (79, "wash_both")], noise=3e-4))
    (found,) = result.summary.diagnostics
    assert "contradict wash_both at 2025-05-19 05:00:" in found.message
    assert [each.cause for each in result.cleanings] == ["wash", "unknown"]


def test_rain_on_the_next_day_does_not_bear_an_entry_out():
    result = analyze(*station(TRUTH, [(0, "calibrate"), (39, "calibrate")], 20.0 * (DAYS == 40), noise=3e-4))
    assert codes(result) == {"event_contradicted"}


def test_nor_does_a_cleaning_that_left_some_dirt_and_the_entry_is_named_by_its_own_time():
    measured = TRUTH * np.where(DAYS >= 40, np.exp(-0.025), 1)
    result = analyze(*station(measured, [(0, "calibrate"), (39, "wash_both")], noise=3e-4))
    assert sr_of(result) == pytest.approx(measured, abs=0.003)
    assert "wash_both at 2025-04-09 05:00" in result.summary.diagnostics[0].message
