"""One untidiness of real stations at a time, on a series whose truth is plain."""

import json

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.data.encoding import to_plain
from tests.support.series import DAY, START, WASHED_DAILY, sr_of, station

DAYS = np.arange(140)
CALIBRATED = [(0, "calibrate")]
WEEKLY = [(day, "wash_ref") for day in DAYS[7::7].tolist()]


def staircase(rate=0.002, reference_share=1.0):
    """The true ratio, and what is measured against a reference that is washed weekly."""
    truth = np.exp(-rate * DAYS)
    return truth, truth * np.exp(reference_share * rate * (DAYS % 7))


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


@pytest.mark.parametrize("reference_share", [0.6, 1.0, 1.8])
def test_unlogged_washes_are_found_in_noise_however_fast_the_reference_soils(reference_share):
    truth, measured = staircase(0.003, reference_share)
    result = analyze(*station(measured, CALIBRATED, noise=0.0015))
    assert rms(sr_of(result) - truth) < 0.4 * rms(measured - truth)
    assert result.cleanings == []


def test_where_washes_stop_showing_the_interval_widens_and_one_is_asked_for():
    """Dust that has stopped looks just like washing that has stopped."""
    dust = np.where(DAYS < 70, 0.002, 0.0002)
    dirt = np.cumsum(dust) - dust[0]
    result = analyze(*station(np.exp(-dirt[DAYS - DAYS % 7]), CALIBRATED, noise=0.0015))
    assert (np.abs(sr_of(result) - np.exp(-dirt)) < sr_of(result, "sr_u95")).mean() > 0.75
    assert result.summary.reference_wash_overdue or result.summary.sr_u95 < 0.02


def test_an_unlogged_wash_at_noon_is_one_wash():
    truth, measured = staircase()
    measured[70] = 0.7 * measured[69] + 0.3 * measured[71]
    result = analyze(*station(measured, CALIBRATED))
    assert sr_of(result) == pytest.approx(truth, abs=0.003)


def test_a_log_with_dates_only_may_be_a_day_early():
    truth, measured = staircase()
    result = analyze(*station(measured, CALIBRATED + [(day - 1, kind) for day, kind in WEEKLY]))
    assert sr_of(result) == pytest.approx(truth, abs=0.003)


def test_a_slight_fall_between_washes_is_no_wash():
    truth, measured = staircase(0.004)
    measured[75:] *= 0.998
    assert sr_of(analyze(*station(measured, CALIBRATED + WEEKLY))) == pytest.approx(truth, abs=0.004)


@pytest.mark.parametrize("outlier", [69, 70])
def test_an_outlier_beside_a_logged_wash_is_neither_dirt_nor_a_cleaning(outlier):
    truth, measured = (series[:134] for series in staircase())
    measured[outlier] *= 0.9
    result = analyze(*station(measured, CALIBRATED + WEEKLY, noise=0.001))
    assert np.nanmax(np.abs(sr_of(result) - truth)) < 0.008
    assert result.cleanings == []


def test_an_outlier_at_the_last_days_wash_widens_the_interval():
    truth, measured = (series[:134] for series in staircase())
    measured[-1] *= 0.9
    summary = analyze(*station(measured, CALIBRATED + WEEKLY, noise=0.001)).summary
    assert abs(summary.sr - truth[-1]) < summary.sr_u95


def test_outliers_show_where_the_reference_is_washed_daily():
    truth = np.exp(-0.002 * DAYS)
    measured = truth * np.where(DAYS % 30 == 20, 0.96, 1)
    result = analyze(*station(measured, [(day, "wash_ref") for day in DAYS.tolist()], noise=0.002))
    assert np.abs(sr_of(result) - truth).max() < 0.005
    assert result.cleanings == []


def test_dust_storms_are_not_washes_where_the_reference_is_said_to_be_washed_daily():
    truth = np.exp(-0.03 * np.cumsum(np.isin(DAYS, [25, 58, 101])))
    result = analyze(*station(truth, CALIBRATED, noise=0.001, cells=WASHED_DAILY))
    assert sr_of(result) == pytest.approx(truth, abs=0.006)


@pytest.mark.parametrize(("celsius", "causes", "quality"), [(25, ["rain"], "good"), (-2, [], "covered")])
def test_a_fall_that_rain_undoes_is_a_dust_storm_unless_it_is_cold(celsius, causes, quality):
    ratio = np.exp(-0.0005 * DAYS) * np.where((DAYS >= 30) & (DAYS < 38), 0.8, 1)
    readings, settings, events = station(ratio, CALIBRATED, 10.0 * (DAYS == 38), noise=0.001, cells=WASHED_DAILY)
    readings.fields["t_air"] = np.full(len(readings), celsius)
    result = analyze(readings, settings, events)
    assert ([cleaning.cause for cleaning in result.cleanings], result.daily[35].quality) == (causes, quality)


@pytest.mark.parametrize(
    "snow",
    [
        [0.05] * 10 + np.linspace(0.1, 0.95, 12).tolist(),
        [1.4, 0.6, 0.8, 2.0, 1.0, 0.5, 1.2, 0.7, 0.85],
        [1.5] * 6,
    ],
    ids=["melting slowly", "patchy on both cells", "on the reference"],
)
def test_snow_in_any_form_is_neither_dirt_nor_a_cleaning(snow, request):
    truth = np.exp(-0.001 * DAYS)
    measured = truth * np.concatenate([np.ones(50), snow, np.ones(len(DAYS) - 50 - len(snow))])
    readings, settings, events = station(measured, CALIBRATED, noise=0.002)
    readings.fields["t_air"] = np.full(len(readings), -3.0)
    result = analyze(readings, settings, events)
    errors, covered = np.abs(sr_of(result) - truth), np.array([row.quality == "covered" for row in result.daily])
    assert errors[~covered].max() < (0.007 if request.node.callspec.id == "melting slowly" else 0.005)
    assert not (errors > sr_of(result, "sr_u95"))[covered].any()
    assert (result.cleanings, result.summary.diagnostics, result.daily[53].quality) == ([], [], "covered")


def test_snow_that_still_lies_is_not_todays_dirt():
    ratio = np.exp(-0.001 * DAYS) * np.where(DAYS >= 135, 0.3, 1)
    summary = analyze(*station(ratio, CALIBRATED, noise=0.002)).summary
    assert summary.sr == pytest.approx(ratio[134], abs=0.005)
    assert [found.code for found in summary.diagnostics] == ["covered", "stale"]


@pytest.mark.parametrize(("celsius", "ratios"), [(25, (0.95, 0.65)), (2, (0.65, 1.0))], ids=["mud", "a wash"])
def test_a_great_step_near_the_end_is_not_always_snow(celsius, ratios):
    readings, settings, _ = station(np.where(DAYS < 135, *ratios), noise=0.002, cells=WASHED_DAILY)
    readings.fields["t_air"] = np.full(len(readings), celsius)
    assert analyze(readings, settings).summary.sr == pytest.approx(ratios[1], abs=0.015 if ratios[1] == 1 else 0.01)


def test_a_response_to_cloud_that_comes_with_the_season_is_not_put_into_the_other_one():
    cloudy = np.random.default_rng(0).random(len(DAYS)) < 0.4
    readings, settings, _ = station(1 - 0.06 * cloudy * np.clip((DAYS - 40) / 30, 0, 1), noise=0.002)
    for field in ("isc_ref", "isc_soiled"):
        readings.fields[field] *= np.where(cloudy, 0.2, 1)[(readings.time - START) // DAY]
    result = analyze(readings, settings)
    assert sr_of(result)[:30] == pytest.approx(1, abs=0.006)
    assert result.cleanings == []


@pytest.mark.parametrize("k", [0.985, 1.0, 1.02])
def test_without_a_calibration_the_interval_takes_in_the_mismatch_that_shows(k):
    truth = 1 - 0.002 * (DAYS % 35)
    result = analyze(*station(k * truth, noise=0.001))
    assert (np.abs(sr_of(result) - truth) < sr_of(result, "sr_u95")).all()
    assert sr_of(result, "sr_u95").max() < abs(k - 1) + 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_any_series_gives_a_ratio_with_an_interval(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        count = rng.choice([1, 2, 3, 4, 6, 12, 30, 80])
        steps = (rng.random(count) < rng.choice([0, 0.1, 0.5])) * rng.normal(-0.01, rng.choice([0.003, 0.1]), count)
        kinds = rng.choice(["wash_ref", "wash_ref", "wash_both", "calibrate", "wash_array"], rng.choice([0, 1, 9, 60]))
        readings, settings, events = station(
            np.exp(np.cumsum(steps).clip(-1, 0.5)),
            [(int(rng.integers(-2, count + 2)), str(kind)) for kind in kinds],
            rain=rng.exponential(5, count) * (rng.random(count) < 0.3) if rng.random() < 0.5 else None,
            light=rng.choice([10, 100, 900], count) if rng.random() < 0.5 else None,
            noise=rng.choice([0, 0.001, 0.02]),
            economics={"plant_kwp": 100, "yield_kwh_per_kwp": 1500, "tariff_per_kwh": 0.1, "wash_cost": 200},
        )
        recorded = np.append(True, rng.random(count - 1) < rng.choice([0.2, 1]))
        result = analyze(readings.take(recorded[(readings.time - START) // DAY]), settings, events)
        json.dumps(to_plain(result), allow_nan=False)
        assert all(row.sr is None or (row.sr > 0 and row.sr_u95 > 0) for row in result.daily)
