"""The readings outrank the log, and what cannot be true is no result."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvsoil.analysis import analyze
from pvsoil.data.tables import Event
from tests.support.scoring import by_day, until
from tests.support.series import DAY, PLANT, START, sr_of, station
from tests.support.simulator import CELL, CLIMATES, Plan, simulate
from tests.support.spoiling import DAYS, by_the_calendar, changed, codes, desert, error_and_coverage, held, rms, run, sr

some_plans = st.builds(
    Plan,
    st.sampled_from(list(CLIMATES)),
    st.integers(1000, 2000),
    days=st.just(DAYS),
    period_s=st.just(900),
    gauge=st.booleans(),
    pyranometer=st.booleans(),
    tracker=st.booleans(),
    logged_share=st.sampled_from([0, 0.9]),
)
quick = settings(max_examples=8)


@pytest.mark.parametrize("kind", ["wash_both", "calibrate"])
@pytest.mark.parametrize("options", [{}, {"wash_days": None}, {"logged_share": 0, "day_noise": 0.003}])
@pytest.mark.parametrize("when", ["at a wash of the reference", "on a quiet day", "on the last day"])
def test_a_wash_that_the_readings_deny_is_set_aside_and_named(kind, options, when):
    campaign = desert(2, **options)
    moment = START + (DAYS - 1 if "last" in when else 46) * DAY + 8 * 3600
    if "reference" in when and len(campaign.events) > 6:  # the button was held too long
        moment = campaign.events.pop(6).time
    plain, mistaken = run(campaign), run(campaign, extra=[Event(moment, kind)])
    assert np.nanmax(np.abs(sr(mistaken) - sr(plain))) < 0.01
    assert sr(mistaken, "k") == pytest.approx(sr(plain, "k"), nan_ok=True)
    (message,) = [found.message for found in mistaken.summary.diagnostics if found.code == "event_contradicted"]
    assert f"{kind} at {np.datetime64(moment, 's').astype('datetime64[D]')}" in message


@pytest.mark.parametrize(("kind", "hour"), [("wash_both", 5), ("calibrate", 11), ("wash_both", 13)])
def test_an_entry_that_is_set_aside_leaves_no_trace(kind, hour):
    campaign = desert(3, wash_days=21, day_noise=0.0008)
    plain, mistaken = run(campaign), run(campaign, extra=[Event(START + 30 * DAY + hour * 3600, kind)])
    assert "event_contradicted" in codes(mistaken)
    assert sr(mistaken) == pytest.approx(sr(plain), abs=2e-5, nan_ok=True)


def test_one_entry_does_not_make_the_other_washes_of_the_reference_unlikely():
    ratios = []
    for seed in range(5):
        campaign = desert(
            seed, days=150, period_s=1800, wash_days=3, logged_share=0, day_noise=0.002, pyranometer=False
        )
        stray = [Event(START + int(campaign.washed[30]) * DAY + 8 * 3600, "wash_ref")]
        plain, with_entry = (error_and_coverage(campaign, run(campaign, extra=extra))[0] for extra in ([], stray))
        ratios.append(with_entry / plain)
    assert sorted(ratios)[-2] < 1.1


def test_a_skipped_wash_of_the_reference_is_named_too():
    days = np.arange(60)
    washes = [(day, "wash_ref") for day in range(7, 60, 7)]
    measured = np.exp(-0.003 * np.where((days >= 28) & (days < 35), 21, days - days % 7))
    result = analyze(*station(measured, [(0, "calibrate"), *washes], noise=5e-4))
    assert sr_of(result) == pytest.approx(np.exp(-0.003 * days), abs=0.004)
    assert "wash_ref at 2025-03-29" in result.summary.diagnostics[0].message


def test_a_log_that_is_filled_in_by_the_calendar_is_not_believed():
    errors = []
    for seed in range(3):
        honest = desert(seed, days=150, wash_days=24, wash_scatter=6, logged_share=0, pyranometer=False)
        result = run(by_the_calendar(honest))
        errors.append([error_and_coverage(honest, each)[0] for each in (result, run(honest))])
        assert codes(result) - {"reference_wash_overdue"} == {"event_contradicted"}
    with_that_log, with_none = np.mean(errors, axis=0)
    assert with_that_log < 1.3 * with_none


def test_where_rain_does_most_of_the_cleaning_such_a_log_does_not_pass_for_a_reference_that_stays_clean():
    honest = desert(8303, climate="temperate", days=150, wash_days=24, wash_scatter=6, logged_share=0, both_share=0.05)
    error, covered = error_and_coverage(honest, run(by_the_calendar(honest)))
    assert (error < 0.003, covered > 0.9) == (True, True)


def test_a_calibration_that_someone_insists_on_stands():
    readings, own, events = station(np.exp(-0.003 * np.arange(40)), [(0, "calibrate")])
    result = analyze(readings, own, [*events, Event(START + 30 * DAY, "calibrate", insisted=True)])
    assert (result.daily[30].sr, result.daily[30].k) == pytest.approx((1, np.exp(-0.09)), abs=0.002)
    assert "event_contradicted" not in codes(result)


@pytest.mark.parametrize("gain", [0.8, 0.96, 1.05, 1.4])
def test_a_true_calibration_after_a_cell_was_changed_takes_effect(gain):
    days = np.arange(80)
    truth = np.exp(-0.002 * (days % 50))
    result = analyze(*station(truth * np.where(days < 50, 1, gain), [(0, "calibrate"), (50, "calibrate")], noise=5e-4))
    assert sr_of(result) == pytest.approx(truth, abs=0.004)
    assert (result.daily[-1].k, codes(result)) == (pytest.approx(gain, abs=0.002), set())


@pytest.mark.parametrize("seed", range(4))
def test_a_new_cell_that_is_as_weak_as_the_old_was_dirty_is_borne_out_by_later_washes(seed):
    campaign = desert(seed, days=120, both_share=0.25, both_logged_share=1, day_noise=0.0008)
    first, *later = (event for event in campaign.events if event.kind == "wash_both")
    gain = campaign.sr[(first.time - START) // DAY - 1]
    weaker = changed(campaign, isc_soiled=lambda isc, day: isc * np.where(START + day * DAY < first.time, 1, gain))
    events = [Event(event.time, "calibrate") if event is first else event for event in campaign.events]
    result = analyze(weaker, campaign.settings, events)
    assert later
    assert "event_contradicted" not in codes(result)
    assert rms(by_day(result.daily, "sr", 120) - campaign.sr) < (0.011 if seed == 0 else 0.008)


def test_a_true_calibration_that_looks_mistaken_at_first_is_kept_in_mind_until_it_is_borne_out():
    untidy = {"both_share": 0.2, "logged_share": 1, "both_logged_share": 1, "saturation": 0.8, "dropping_chance": 0.01}
    campaign = simulate(Plan("dry", 7053, 365, 900, 7, 3, day_noise=0.002, noise_memory_days=1, drizzle=True, **untidy))
    moment = START + 68 * DAY + 45000
    weaker = changed(campaign, isc_soiled=lambda isc, day: isc * np.where(START + day * DAY < moment, 1, 0.95))
    assert error_and_coverage(campaign, run(campaign, weaker, [Event(moment, "calibrate")]))[0] < 0.01


def test_a_dropping_just_after_a_wash_of_both_cells_is_no_changed_cell():
    days = np.arange(100)
    truth = np.exp(-0.002 * (days % 50))
    washes = [(day, "wash_ref") for day in range(5, 100, 5) if day != 50]
    measured = truth * np.exp(0.002 * (days % 5) + 0.05 * (days // 5 == 10))
    result = analyze(*station(measured, [(0, "calibrate"), *washes, (50, "wash_both")], noise=3e-4))
    assert not codes(result)
    assert by_day(result.daily, "sr", 100) == pytest.approx(truth, abs=0.004)


def test_under_changing_cloud_a_mistaken_calibration_does_not_pass_for_a_new_cell():
    untidy = {"wash_scatter": 3, "logged_share": 1, "both_logged_share": 1, "saturation": 0.8, "dropping_chance": 0.01}
    campaign = simulate(
        Plan("overcast", 6011, 250, 1800, 14, tracker=True, day_noise=0.0008, noise_memory_days=3, **untidy)
    )
    plain, mistaken = run(campaign), run(campaign, extra=[Event(START + 215 * DAY + 10 * 3600, "calibrate")])
    assert np.nanmax(np.abs(by_day(mistaken.daily, "sr", 250) - by_day(plain.daily, "sr", 250))) < 0.01
    assert "event_contradicted" in codes(mistaken)


def test_where_only_the_rain_bears_out_a_calibration_that_looks_mistaken_the_user_is_asked():
    days = np.arange(200)
    rains = np.isin(days, (10, 20, 30, 40, 100, 115, 130, 145, 160, 175, 190))
    truth = np.exp(-0.002 * (days - np.maximum.accumulate(days * (rains | (days == 85)))))
    measured = truth * np.where(days < 85, 1, np.exp(-0.09))
    result = analyze(*station(measured, [(0, "calibrate"), (85, "calibrate")], 20 * rains))
    (message,) = [found.message for found in result.summary.diagnostics if found.code == "cell_changed"]
    assert "calibrate at 2025-05-25" in message
    assert sr_of(result) == pytest.approx(truth, abs=0.004)


def test_a_cell_that_was_changed_unannounced_is_not_cleaner_than_clean():
    days = np.arange(80)
    truth = np.exp(-0.001 * days)
    result = analyze(*station(truth * np.where(days < 30, 1, 1.12), [(0, "calibrate")], noise=5e-4))
    assert not (sr_of(result) > 1.005).any()
    assert codes(result) & {"cell_changed", "covered"}


def test_a_frozen_logger_gives_no_ratio_and_is_named():
    campaign = desert(1)
    result = run(campaign, changed(campaign, **dict.fromkeys(campaign.readings.fields, held(70.45, 99))))
    assert {(row.sr, row.sr_measured, row.quality) for row in result.daily if row.date > "2025-05-11"} == {
        (None, None, "sensor_fault")
    }
    assert codes(result) - {"reference_wash_overdue"} == {"frozen", "stale"}


def test_one_stuck_cell_is_a_fault_and_not_dirt():
    campaign = desert(1)
    result = run(campaign, changed(campaign, isc_soiled=held(50.4, 60)))
    assert np.nanmax(np.abs(sr(result) - campaign.sr)) < 0.015
    assert np.isnan(sr(result, "sr_measured")[51:60]).all()


def test_washes_of_both_cells_reveal_ageing_and_a_calibration_is_asked_for():
    campaign = simulate(Plan("dry", 1, 730, 1800, both_share=0.08, both_logged_share=1, ageing=0.01, shadow=False))
    result = run(campaign)
    assert abs(np.nanmean((by_day(result.daily, "sr", 730) - campaign.sr)[-100:])) < 0.003
    assert "calibration_due" in codes(result)
    assert "calibration_due" not in codes(run(simulate(Plan("dry", 1, 300, 1800, both_share=0.08))))


def test_a_dropping_on_the_reference_is_no_cleaning():
    days = np.arange(70)
    measured = np.exp(-0.002 * (days - days % 7) + 0.05 * ((days >= 44) & (days < 49)))
    events = [(0, "calibrate"), *((day, "wash_ref") for day in range(7, 70, 7))]
    result = analyze(*station(measured, events, np.zeros(70), noise=5e-4))
    assert sr_of(result) == pytest.approx(np.exp(-0.002 * days), abs=0.004)
    assert result.cleanings == []


@pytest.mark.parametrize("ratio", [36, 2.0, 0.03])
def test_a_ratio_that_cannot_be_true_is_no_result_and_says_what_to_check(ratio):
    readings, own, _ = station(np.full(20, min(ratio, 1)), noise=0, economics=PLANT)
    readings.fields["isc_ref"] /= max(ratio, 1)
    result = analyze(readings, own)
    assert (result.summary.sr, result.summary.advice) == (None, None)
    assert "isc_stc" in result.summary.reason
    assert all(row.sr is None and (row.sr_measured or 0) < 2.5 for row in result.daily)


@quick
@given(some_plans, st.sampled_from(["ref", "soiled"]), st.floats(0.1, 60))
def test_scaling_a_cells_current_and_its_rating_together_changes_nothing(plan, cell, factor):
    campaign = simulate(plan)
    cells = {"ref": CELL, "soiled": CELL} | {cell: CELL | {"isc_stc": CELL["isc_stc"] * factor}}
    scaled = run(campaign, changed(campaign, **{f"isc_{cell}": lambda isc, _: isc * factor}), cells=cells)
    assert sr(scaled) == pytest.approx(sr(run(campaign)), abs=2e-5, nan_ok=True)


@quick
@given(some_plans, st.booleans())
@pytest.mark.slow
def test_a_true_wash_of_both_cells_gives_a_ratio_near_1(plan, calibrated):
    campaign = simulate(replace(plan, both_share=0.25, both_logged_share=1, calibrated=calibrated))
    for event in (event for event in campaign.events if event.kind == "wash_both"):
        day = (event.time - START + 14 * 3600) // DAY  # the first whose whole noon window is clean
        readings, events = until(campaign, day + 1)
        for result in (run(campaign), analyze(readings, campaign.settings, events)):
            ratio = by_day(result.daily, "sr", DAYS + 1)[day]
            assert np.isnan(ratio) or ratio == pytest.approx(campaign.sr[day], abs=0.01)


@quick
@given(some_plans, st.booleans())
def test_an_array_that_nobody_washes_loses_what_the_cell_does(plan, calibrated):
    summary = run(simulate(replace(plan, both_share=0, calibrated=calibrated)), economics=PLANT).summary
    assert summary.advice.array_loss == pytest.approx(max(0, 1 - summary.sr_energy), abs=2e-5)


@quick
@given(some_plans)
def test_dropping_a_tenth_of_the_records_changes_little(plan):
    campaign = simulate(plan)
    some = np.random.default_rng(plan.seed).random(len(campaign.readings)) > 0.1
    assert rms(sr(run(campaign, campaign.readings.take(some))) - sr(run(campaign))) < 0.003


@pytest.mark.parametrize("reference_washes", [None, [*range(7, 50, 7), 57, 64]], ids=["kept clean", "washed weekly"])
def test_a_true_wash_of_both_cells_stands_when_the_station_was_down_for_days_after_it(reference_washes):
    day, washes = np.arange(70), [0, 50, *(reference_washes or [])]
    reference = np.array([each - max(w for w in washes if w <= each) for each in day]) * bool(reference_washes)
    events = [(0, "calibrate"), (50, "wash_both"), *((when, "wash_ref") for when in washes[2:])]
    readings, *rest = station(np.exp(-0.002 * (day % 50 - reference)), events, np.zeros(70))
    result = analyze(readings.take(np.abs((readings.time - START) // DAY - 53) > 5), *rest)
    assert "event_contradicted" not in [found.code for found in result.summary.diagnostics]
    assert [found.cause for found in result.cleanings] == ["wash"]
    assert result.summary.sr == pytest.approx(np.exp(-0.002 * 19), abs=0.003)
