"""Two wires or columns in each other's place make dust raise the ratio."""

from dataclasses import replace

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station
from tests.support.simulator import CELL, CLIMATES
from tests.support.spoiling import changed, codes, desert, error_and_coverage, run, sr, swapped


def message(result):
    (found,) = [each.message for each in result.summary.diagnostics if each.code == "swapped"]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("options", [{}, {"logged_share": 0}, {"robot": True, "logged_share": 0}])
@pytest.mark.parametrize("first", [0, 40.3])
def test_the_ratio_is_put_right_and_the_swap_is_named(climate, options, first):
    campaign = desert(1, climate=climate, period_s=1800, **options)
    result = run(campaign, swapped(campaign, first))
    assert error_and_coverage(campaign, result)[0] < 0.007
    assert "to 2025-05-29" in message(result)
    assert (result.daily[-1].quality, codes(result) - {"reference_wash_overdue"}) == ("swapped", {"swapped"})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_reference_that_nobody_washes_and_that_soils_the_faster_gives_no_sure_figure(seed):
    campaign = desert(seed, climate="dry", period_s=1800, wash_days=500, reference_rate=1.3)
    result = run(campaign)
    assert "reference_wash_overdue" in codes(result)
    assert abs(result.summary.sr - campaign.sr[-1]) < 2 * result.summary.sr_u95


def test_the_days_of_a_swap_that_was_undone_are_named_and_the_later_ones_are_good():
    campaign = desert(2)
    result = run(campaign, swapped(campaign, 30.3, 50.3))
    assert sr(result) == pytest.approx(sr(run(campaign)), abs=0.01, nan_ok=True)
    assert "from 2025-03-31 to 2025-04-19" in message(result)
    assert "has ended" in message(result)
    assert "good" in {row.quality for row in result.daily if row.date > "2025-04-19"}


def test_cells_of_different_ratings():
    campaign = desert(2)
    campaign = replace(campaign, readings=changed(campaign, isc_soiled=lambda isc, day: 1.1 * isc))
    cells = {"ref": CELL, "soiled": CELL | {"isc_stc": 1.1 * CELL["isc_stc"]}}
    result = run(campaign, swapped(campaign, 30.3), cells=cells)
    assert error_and_coverage(campaign, result)[0] < 0.007
    assert codes(result) == {"swapped"}


@pytest.mark.slow
def test_a_swap_that_lasts_for_years():
    campaign = desert(3, climate="dry", days=800, period_s=1800, both_share=0.05)
    result = run(campaign, swapped(campaign, 200.3))
    assert error_and_coverage(campaign, result)[0] < 0.007
    assert "from 2026-05-09 to 2027-05-09" in message(result)


def fortnightly_rises(washes):
    measured = np.exp(-0.015 + 0.03 * (np.arange(70) // 14))  # the first mirrors the ratio, as a swap then would
    return analyze(*station(measured, [(0, "calibrate"), *washes], np.zeros(70), noise=5e-4))


def test_the_first_wash_of_cells_that_were_always_swapped_is_not_taken_for_the_swap():
    result = fortnightly_rises([(day, "wash_ref") for day in range(14, 70, 14)])
    assert sr_of(result)[56] == pytest.approx(np.exp(-0.12), abs=0.004)


def test_a_few_rises_that_could_also_be_droppings_raise_the_question():
    result = fortnightly_rises([])
    assert "may be swapped" in message(result)
    assert abs(result.summary.sr - np.exp(-0.03 * 69 / 14)) < result.summary.sr_u95


def test_old_dirt_that_comes_off_in_several_rains_is_no_swap():
    days = np.arange(60)
    rains = days % 6 == 5
    measured = np.exp(-0.2 * 0.7 ** np.cumsum(rains))
    assert "swapped" not in codes(analyze(*station(measured, [], 3.0 * rains, noise=5e-4)))


@pytest.mark.slow
def test_droppings_on_a_reference_that_is_washed_are_no_swap():
    sites = [desert(seed, climate="dry", period_s=1800, dropping_chance=0.03) for seed in range(8)]
    assert not any("swapped" in codes(run(campaign)) for campaign in sites)
