"""An instrument that reads high or low for some days, and then as before, has shown neither dirt nor a cleaning."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station
from tests.support.spoiling import codes, faults

DAYS = np.arange(200)
TRUTH = np.exp(-0.0006 * DAYS)
CALIBRATED = [(0, "calibrate")]


def glitch(size, first, days, reference=1.0):
    measured = TRUTH / reference + size * ((first <= DAYS) & (first + days > DAYS))
    return measured, CALIBRATED


@pytest.mark.parametrize("gauge", [None, np.zeros(200)], ids=["no gauge", "a gauge"])
@pytest.mark.parametrize(
    ("size", "first", "days"), [(0.1, 40, 12), (0.06, 150, 11), (0.04, 120, 5), (-0.07, 80, 8), (0.08, 60, 25)]
)
def test_it_is_left_out_and_named_and_the_days_after_it_are_as_measured(size, first, days, gauge):
    result = analyze(*station(*glitch(size, first, days), gauge, noise=0.002))
    assert np.abs(sr_of(result) - TRUTH).max() < 0.008
    assert (result.cleanings, codes(result)) == ([], {"excursion"})
    assert (
        f"{'high' if size > 0 else 'low'} on {days} days from {result.daily[first].date}" in faults(result)["excursion"]
    )
    assert [row.quality == "excursion" for row in result.daily] == [first <= day < first + days for day in DAYS]
    assert sr_of(result, "adj_excursion")[first : first + days] == pytest.approx(-size, abs=0.008)


def test_it_does_not_hide_the_washes_of_a_reference_that_is_washed_by_hand():
    measured, events = glitch(0.08, 100, 12, np.exp(-0.0006 * (DAYS % 7)))
    result = analyze(*station(measured, events + [(day, "wash_ref") for day in range(7, 200, 7)], noise=5e-4))
    assert np.abs(sr_of(result) - TRUTH).max() < 0.005
    assert result.cleanings == []


@pytest.mark.parametrize("day", [151, 155, 160])
def test_while_it_lasts_the_interval_holds_the_truth(day):
    measured, events = glitch(0.12, 150, 11)
    summary = analyze(*station(measured[:day], events, noise=0.002)).summary
    assert abs(summary.sr - TRUTH[day - 1]) < summary.sr_u95


def test_a_cleaning_that_lasts_is_none():
    truth = TRUTH * np.where(DAYS < 120, 1, 1.05)
    result = analyze(*station(truth, CALIBRATED, noise=0.002))
    assert np.abs(sr_of(result) - truth).max() < 0.008
    assert (len(result.cleanings), codes(result)) == (1, set())
