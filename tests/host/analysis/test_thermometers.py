"""A thermometer that comes off its cell reads the air, and the correction for temperature then moves the ratio."""

import numpy as np
import pytest

from pvsoil.data.tables import Event
from pvsoil_station.core.ratio import isc_per_irradiance
from tests.support.series import DAY, START
from tests.support.simulator import AIR_C, CELL
from tests.support.spoiling import changed, codes, dead, desert, faults, loose, rms, run, sr


@pytest.mark.parametrize("cell", ["ref", "soiled"])
@pytest.mark.parametrize("climate", ["desert", "temperate"])
def test_it_is_named_and_moves_the_ratio_by_little(cell, climate):
    campaign = desert(1, climate=climate)
    result = run(campaign, loose(campaign, cell, 30))
    (message,) = faults(result).values()
    assert "to 2025-05-29" in message
    assert rms(sr(result) - sr(run(campaign))) < 0.5 * rms(sr(result, "sr_measured") - sr(run(campaign), "sr_measured"))


@pytest.mark.parametrize(("last", "named"), [(32, set()), (60, {"thermometer"})])
def test_one_that_is_put_back_is_named_unless_that_was_soon(last, named):
    campaign = desert(1)
    result = run(campaign, loose(campaign, "soiled", 30, last))
    assert codes(result) - {"excursion"} == named
    assert rms(sr(result) - sr(run(campaign))) < 0.002


def test_a_cell_that_truly_runs_hotter_from_some_day_on_is_still_corrected_for_that():
    campaign = desert(1)
    before = campaign.readings.fields["t_soiled"]
    hotter = changed(campaign, t_soiled=lambda t, day: np.where(day < 30, t, 1.7 * t - 0.7 * AIR_C))
    hotter.fields["isc_soiled"] = hotter.fields["isc_soiled"] * (
        isc_per_irradiance(hotter.fields["t_soiled"], **CELL) / isc_per_irradiance(before, **CELL)
    )
    result = run(campaign, hotter)
    assert not codes(result)
    assert rms(sr(result) - sr(run(campaign))) < 0.002


def test_a_later_entry_does_not_hide_it():
    campaign = desert(1)
    readings = loose(campaign, "soiled", 30)
    result = run(campaign, readings, [Event(START + 60 * DAY, "calibrate")])
    assert codes(result) == {"thermometer", "event_contradicted"}
    assert np.nanmax(np.abs(sr(result) - sr(run(campaign, readings)))) < 0.002


def test_a_calibration_makes_the_new_difference_the_usual_one():
    campaign = desert(1)
    result = run(campaign, loose(campaign, "soiled", 30), [Event(START + 30 * DAY, "calibrate", insisted=True)])
    assert "thermometer" not in codes(result)


@pytest.mark.parametrize("cell", ["ref", "soiled"])
def test_a_dead_one_that_reads_0_gives_way_to_the_other(cell):
    campaign = desert(1)
    result, sound = run(campaign, dead(campaign, cell, 30)), run(campaign)
    assert np.nanmax(np.abs(sr(result) - sr(sound))) < 0.003
    assert np.nanmedian(np.abs(sr(result, "sr_measured") - sr(sound, "sr_measured"))[30:]) < 0.001
    assert codes(result) == {"thermometer"}


def test_a_station_that_never_had_a_second_one_is_not_told_so():
    campaign = desert(1)
    assert not codes(run(campaign, changed(campaign, t_ref=None)))


def test_temperatures_that_turn_to_fahrenheit_are_named():
    campaign = desert(1)
    turned = dict.fromkeys(("t_ref", "t_soiled"), lambda t, day: np.where(day < 60, t, 1.8 * (t + 10) + 32))
    messages = {found.code: found.message for found in run(campaign, changed(campaign, **turned)).summary.diagnostics}
    assert "from 2025-04-30" in messages["sensor_fault"]
