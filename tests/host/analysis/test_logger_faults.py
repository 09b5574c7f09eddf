"""A logger that puts one signal in both columns, or zeros where it has no readings."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station
from tests.support.spoiling import changed, codes, copied, desert, run, sr


@pytest.mark.parametrize("period_s", [300, 3600])
def test_one_cells_signal_in_both_columns_is_no_cleaning(period_s):
    campaign = desert(1, period_s=period_s)
    result = run(campaign, copied(campaign, 30, 44))
    assert np.nanmax(np.abs(sr(result) - campaign.sr) - sr(result, "sr_u95")) < 0.01
    assert max((each.recovery for each in result.cleanings), default=0) < 0.02
    rows = [row for row in result.daily if "2025-04-03" <= row.date <= "2025-04-10"]
    assert {(row.sr, row.sr_measured, row.quality) for row in rows} == {(None, None, "sensor_fault")}
    (message,) = [found.message for found in result.summary.diagnostics if found.code == "sensor_fault"]
    assert "days from 2025-03-31 to 2025-04-13, which two cells never do" in message


def test_made_up_readings_without_noise_may_be_alike_while_both_cells_are_clean():
    truth = np.exp(-0.002 * np.maximum(np.arange(30) - 10, 0))
    result = analyze(*station(truth, [(0, "calibrate")], noise=0))
    assert sr_of(result, "sr_measured") == pytest.approx(truth, abs=1e-4)
    assert not codes(result)


def test_clean_cells_may_be_alike_in_a_coarse_logger():
    campaign = desert(1, climate="temperate")
    rounded = (np.round(campaign.readings.fields["isc_ref"], 3), np.round(campaign.readings.fields["isc_soiled"], 3))
    readings = changed(campaign, isc_ref=lambda *_: rounded[0], isc_soiled=lambda _, day: np.where(day < 5, *rounded))
    assert "sensor_fault" not in codes(run(campaign, readings))


def test_days_of_zeros_are_not_taken_for_dark_skies_in_which_dirt_takes_more():
    campaign = desert(1)
    zeros = dict.fromkeys(campaign.readings.fields, lambda values, day: values * ((day < 50) | (day >= 54)))
    result = run(campaign, changed(campaign, **zeros))
    clear = run(campaign, changed(campaign, isc_soiled=lambda isc, day: np.where(abs(day - 52) < 2, np.nan, isc)))
    assert sr(result)[50:54] == pytest.approx(sr(clear)[50:54], abs=0.005)
    assert (np.abs(sr(result) - campaign.sr) < sr(result, "sr_u95"))[50:54].all()


def test_the_interval_of_such_a_day_allows_for_cloud_that_nobody_saw():
    campaign = desert(2, climate="dry", robot=True, logged_share=0)
    zeros = dict.fromkeys(("isc_ref", "isc_soiled", "poa"), lambda values, day: values * (day % 3 < 2))
    result = run(campaign, changed(campaign, **zeros))
    missed = (np.abs(sr(result) - campaign.sr) > sr(result, "sr_u95"))[2::3]
    assert missed.mean() < 0.1
