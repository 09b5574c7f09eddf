"""A pyranometer or a rain gauge that is wrong does no harm, and is named."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.data.tables import Event
from tests.support.scoring import by_day
from tests.support.series import DAY, PLANT, START, station
from tests.support.simulator import Plan, simulate
from tests.support.spoiling import (
    DAYS,
    GAUGE_FAULTS,
    PYRANOMETER_FAULTS,
    changed,
    codes,
    desert,
    error_and_coverage,
    held,
    rms,
    run,
    sr,
)


@pytest.mark.parametrize(
    "fault",
    [
        held(30.5, 42),
        held(30.1, 99),
        lambda poa, day: poa * np.where(day < 40, 1, 1.08),
        lambda poa, day: poa * np.where(day < 40, 1, 0.5),
        lambda poa, _: poa / 1000,
    ],
    ids=["stuck by day", "stuck at night", "replaced", "half", "in kW"],
)
def test_a_faulty_pyranometer_is_no_worse_than_none_and_is_named(fault):
    campaign = desert(1)
    faulty, without = (run(campaign, changed(campaign, poa=poa), economics=PLANT) for poa in (fault, None))
    assert rms(sr(faulty) - campaign.sr[:DAYS]) < rms(sr(without) - campaign.sr[:DAYS]) + 3e-4
    assert faulty.summary.advice.energy_lost_kwh == pytest.approx(without.summary.advice.energy_lost_kwh, rel=0.02)
    assert "pyranometer" in codes(faulty) - codes(run(campaign))


@pytest.mark.parametrize("fault", PYRANOMETER_FAULTS)
def test_a_pyranometer_that_does_not_keep_step_with_the_cells_is_set_aside_altogether(fault):
    campaign = desert(1)
    faulty, without = (run(campaign, changed(campaign, poa=poa)) for poa in (PYRANOMETER_FAULTS[fault], None))
    assert [row.sr for row in faulty.daily] == [row.sr for row in without.daily]
    (message,) = [found.message for found in faulty.summary.diagnostics]
    assert ("does not follow the cells" if fault.startswith(("its clock", "turned")) else "stepped by") in message


def test_the_step_of_a_replaced_pyranometer_is_dated_and_sized():
    campaign = desert(1)
    readings = changed(campaign, poa=lambda poa, day: poa * np.where(day < 40, 1, 1.1))
    (found,) = run(campaign, readings).summary.diagnostics
    assert "stepped by 10% against the cells near 2025-04-10" in found.message


def test_a_pyranometer_that_sees_more_of_a_neglected_reference_than_the_cells_do_is_believed():
    rarely = {"wash_days": 24, "wash_scatter": 6, "logged_share": 0.6, "both_share": 0.2}
    campaign = simulate(Plan("gulf", 8005, 200, 900, drizzle=True, day_noise=0.0008, noise_memory_days=1, **rarely))
    skewed = changed(campaign, isc_soiled=lambda isc, day: isc * (1 - 0.05 * np.sin(2 * np.pi * day)))
    result = run(campaign, skewed)
    assert "pyranometer" not in codes(result)
    assert error_and_coverage(campaign, result)[0] < 0.02
    assert error_and_coverage(campaign, run(campaign))[0] < 0.01


def test_a_day_on_which_the_pyranometer_scatters_is_no_storm():
    campaign = desert(1, wash_days=14)
    noise = np.random.default_rng(0).normal(0, 0.06, len(campaign.readings))
    scattered = changed(campaign, poa=lambda poa, day: poa * np.exp(noise * (day % 3 >= 2)))
    assert error_and_coverage(campaign, run(campaign, scattered))[0] < 0.0045


def test_a_slow_drift_is_no_step_where_two_windows_meet():
    campaign = desert(1, climate="temperate", days=560, period_s=1800)
    result = run(campaign, changed(campaign, poa=lambda poa, day: poa * (1 - 0.00017 * day)))
    assert "pyranometer" not in codes(result)


def test_dew_in_the_gauge_is_no_rain():
    campaign = desert(2, climate="dry", days=150, both_share=0.15, both_logged_share=0)
    sound, dewy = (
        run(campaign, readings, economics=PLANT)
        for readings in (None, changed(campaign, rain=GAUGE_FAULTS["tipped by dew"]))
    )
    assert "unlogged_wash" in codes(dewy)
    assert [each.cause for each in dewy.cleanings] == [each.cause for each in sound.cleanings]
    assert sr(dewy) == pytest.approx(sr(sound), abs=0.001, nan_ok=True)


@pytest.mark.slow
def test_a_pyranometer_that_is_wiped_on_days_of_its_own_is_no_worse_than_none():
    errors = []
    for campaign in (desert(seed, wash_days=14, day_noise=0.0008) for seed in range(4)):
        pyranometers = (lambda poa, day: poa * (1 - 0.003 * (day // 1 % 23)), None)
        errors.append([sr(run(campaign, changed(campaign, poa=poa))) - campaign.sr for poa in pyranometers])
    wiped, without = np.concatenate(errors, axis=1)
    assert rms(wiped) < rms(without) + 3e-4


@pytest.mark.parametrize(("per_day", "words"), [(-0.0015, "has fallen by"), (0.0015, "has risen by")])
def test_a_pyranometer_that_drifts_slowly_is_named(per_day, words):
    campaign = desert(1, climate="temperate")
    result = run(campaign, changed(campaign, poa=lambda poa, day: poa * (1 + per_day * day)))
    (message,) = [found.message for found in result.summary.diagnostics if found.code == "pyranometer"]
    assert words in message


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        lambda rain, _: 0 * rain,
        lambda rain, _: 0 * rain + 0.4,
        lambda rain, _: 15.0 * (np.random.default_rng(0).random(len(rain)) < 0.002),
        lambda rain, _: np.cumsum(rain),
    ],
    ids=["blocked", "stuck", "sprinkled", "a running total"],
)
def test_a_faulty_gauge_is_no_worse_than_none_and_is_named(fault):
    errors, named = [], []
    for campaign in (desert(seed, climate="dry", days=250) for seed in (1, 2, 3)):
        faulty, without = (run(campaign, changed(campaign, rain=rain)) for rain in (fault, None))
        errors.append([by_day(result.daily, "sr", 250) - campaign.sr for result in (faulty, without)])
        named.append("rain_gauge" in codes(faulty))
    with_fault, with_none = np.concatenate(errors, axis=1)
    assert rms(with_fault) < rms(with_none) + 3e-4
    assert sum(named) >= 2


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda rain, day: rain + 9.0 * (day % 6 == 0.25), "heavy rain that cleaned nothing"),
        (lambda rain, _: np.roll(rain, 4 * 96), "no rain though the cells were cleaned"),
        (GAUGE_FAULTS["a day late"], "no rain though the cells were cleaned"),
    ],
    ids=["a sprinkler", "four days late", "a day late"],
)
def test_a_gauge_that_the_cells_deny_is_set_aside_altogether(fault, words):
    campaign = desert(2, climate="dry", days=250)
    faulty, without = (run(campaign, changed(campaign, rain=rain)) for rain in (fault, None))
    assert [row.sr for row in faulty.daily] == [row.sr for row in without.daily]
    (message,) = [found.message for found in faulty.summary.diagnostics if found.code == "rain_gauge"]
    assert words in message


def test_the_rain_of_such_a_gauge_is_shown_but_names_no_cleaning_and_puts_off_no_wash():
    days = np.arange(90)
    false_rain = 20.0 * (days % 9 == 8)
    ratio = np.exp(-0.002 * np.where(days < 44, days, days - 44))
    readings, own, events = station(ratio, [(0, "calibrate")], false_rain, economics=PLANT)
    readings.fields["rain"][-1] = 20  # after the last noon
    faulty, without = analyze(readings, own, events), analyze(*station(ratio, [(0, "calibrate")], economics=PLANT))
    assert "rain_gauge" in codes(faulty)
    assert faulty.daily[8].rain == 20
    assert (faulty.cleanings, faulty.intervals) == (without.cleanings, without.intervals)
    assert (faulty.summary.advice, faulty.summary.forecast) == (without.summary.advice, without.summary.forecast)


def test_rain_that_finds_only_cemented_dirt_does_not_deny_the_gauge():
    days = np.arange(90)
    loose = 0.002 * np.where(days < 60, days % 30, 0)
    rain = 20.0 * np.isin(days, [30, 60, 66, 72, 78, 84])
    result = analyze(*station(np.exp(-loose - 0.001 * np.minimum(days, 60)), [(0, "calibrate")], rain, noise=5e-4))
    assert "rain_gauge" not in codes(result)


def test_a_pyranometer_that_is_wiped_with_the_reference_is_not_given_the_soiled_cells_dirt():
    untidy = {"both_share": 0.2, "logged_share": 0, "both_logged_share": 1, "reference_rate": 1.15, "drizzle": True}
    campaign = simulate(Plan("gulf", 7074, 365, 1800, 14, 0.3, day_noise=0.0008, **untidy))
    with_one, without = (run(campaign, readings) for readings in (None, changed(campaign, poa=None)))
    assert error_and_coverage(campaign, with_one)[0] < error_and_coverage(campaign, without)[0]


@pytest.mark.slow
def test_weeks_of_heavy_dust_that_only_a_wash_shows_do_not_mislead_the_fit_to_the_pyranometer():
    untidy = {"both_share": 0.2, "logged_share": 1, "both_logged_share": 1, "outlier_share": 0.02, "drizzle": True}
    untidy |= {"day_noise": 0.0008, "noise_memory_days": 1, "wind_chance": 0.02, "ageing": 0.005}
    campaigns = [simulate(Plan("monsoon", seed, 365, 1800, 21, 3, **untidy)) for seed in range(9045, 9050)]
    with_one = np.median([error_and_coverage(each, run(each)) for each in campaigns], axis=0)
    without = np.median([error_and_coverage(each, run(each, changed(each, poa=None))) for each in campaigns], axis=0)
    assert with_one[0] < without[0]
    assert without[1] > 0.9


def test_a_new_reference_is_not_blamed_on_the_pyranometer():
    campaign = desert(1, both_share=0.25, both_logged_share=1)
    washed = next(each.time for each in campaign.events if each.kind == "wash_both" and each.time > START + 20 * DAY)
    readings = changed(campaign, isc_ref=lambda isc, day: isc * np.where(START + day * DAY < washed, 1, 1.1))
    assert not codes(run(campaign, readings, [Event(washed, "calibrate")])) & {"pyranometer", "event_contradicted"}


@pytest.mark.slow
def test_a_dropping_that_the_pyranometer_sees_on_the_reference_is_seldom_taken_for_its_fault():
    options = {"climate": "dry", "wash_days": 21, "logged_share": 1, "dropping_chance": 0.03}
    assert sum("pyranometer" in codes(run(desert(seed, **options))) for seed in range(26)) <= 4
