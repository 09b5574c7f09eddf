"""Two wires or columns in each other's place make dust raise the ratio. Such days get no figure."""

import re
from dataclasses import replace

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station
from tests.support.simulator import CELL, CLIMATES
from tests.support.spoiling import changed, codes, desert, error_and_coverage, faults, run, sr, swapped


def withheld(result):
    """The first and the last day, counted from the campaign's first."""
    days = np.flatnonzero([row.quality == "swapped" and row.sr is None for row in result.daily])
    return tuple(
        int((np.datetime64(result.daily[row].date) - np.datetime64("2025-03-01")).astype(int)) for row in days[[0, -1]]
    )


@pytest.mark.slow
@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("options", [{}, {"logged_share": 0}, {"robot": True, "logged_share": 0}])
@pytest.mark.parametrize("first", [0, 40.3])
def test_the_swap_is_named_and_no_figure_that_is_left_is_far_out(climate, options, first):
    campaign = desert(1, climate=climate, period_s=1800, **options)
    result = run(campaign, swapped(campaign, first))
    assert not (np.abs(sr(result) - campaign.sr) > 0.015 + sr(result, "sr_u95")).any()
    assert "to 2025-05-29" in faults(result)["swapped"]
    assert (result.daily[-1].quality, result.daily[-1].sr) == ("swapped", None)


def test_cells_that_were_always_swapped_give_the_reason_and_the_command():
    campaign = desert(1)
    result = run(campaign, swapped(campaign))
    assert (result.summary.sr, codes(result)) == (None, {"swapped"})
    assert "`pvsoil log swap --start 2025-03-01`" in result.summary.reason


@pytest.mark.parametrize("seed", range(3))
def test_a_reference_that_nobody_washes_and_that_soils_the_faster_gives_no_sure_figure(seed):
    campaign = desert(seed, climate="dry", period_s=1800, wash_days=500, reference_rate=1.3)
    result = run(campaign)
    assert result.summary.sr is None
    assert "Check which one is washed" in result.summary.reason


def test_the_days_of_a_swap_that_was_undone_are_named_and_the_later_ones_are_good():
    campaign = desert(2)
    result = run(campaign, swapped(campaign, 30.3, 50.3))
    assert withheld(result) == (30, 49)
    assert re.search(r"pvsoil log swap --start 2025-03-31 --end 2025-04-19`", faults(result)["swapped"])
    assert error_and_coverage(campaign, result)[0] < 0.007
    assert "good" in {row.quality for row in result.daily if row.date > "2025-04-19"}


def test_cells_of_different_ratings():
    campaign = desert(2)
    campaign = replace(campaign, readings=changed(campaign, isc_soiled=lambda isc, day: 1.1 * isc))
    cells = {"ref": CELL, "soiled": CELL | {"isc_stc": 1.1 * CELL["isc_stc"]}}
    result = run(campaign, swapped(campaign, 30.3), cells=cells)
    assert (withheld(result), codes(result)) == ((30, 89), {"swapped", "stale"})


@pytest.mark.slow
def test_a_swap_that_lasts_for_years():
    campaign = desert(3, climate="dry", days=800, period_s=1800, both_share=0.05)
    assert withheld(run(campaign, swapped(campaign, 200.3))) == (200, 799)


def test_the_first_wash_of_cells_that_were_always_swapped_is_not_taken_for_the_swap():
    measured = np.exp(-0.015 + 0.03 * (np.arange(70) // 14))  # the first mirrors the ratio, as a swap then would
    events = [(0, "calibrate"), *((day, "wash_ref") for day in range(14, 70, 14))]
    assert np.isnan(sr_of(analyze(*station(measured, events, np.zeros(70), noise=5e-4)))).all()


def test_old_dirt_that_comes_off_in_several_rains_is_no_swap():
    days = np.arange(60)
    rains = days % 6 == 5
    measured = np.exp(-0.2 * 0.7 ** np.cumsum(rains))
    assert "swapped" not in codes(analyze(*station(measured, [], 3.0 * rains, noise=5e-4)))


@pytest.mark.slow
def test_droppings_on_a_reference_that_is_washed_are_no_swap():
    sites = [desert(seed, climate="dry", period_s=1800, dropping_chance=0.03) for seed in range(8)]
    assert not any("swapped" in codes(run(campaign)) for campaign in sites)
