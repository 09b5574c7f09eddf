import json
import re

import numpy as np
import pytest

from pvsoil.analysis import analyze, analyze_days, summarize_days
from pvsoil.analysis.parameters import NOTES
from pvsoil.data.day_summary import DaySummary
from pvsoil.data.encoding import from_json, to_json, to_plain
from pvsoil.data.tables import Readings
from tests.support.programs import ROOT
from tests.support.scoring import PLANTS, STATIONS, by_day, forecast_coverage, plans, score
from tests.support.series import DAY, START, sr_of, station
from tests.support.simulator import CLIMATES, Plan, simulate
from tests.support.station import make_settings


def test_tidy_campaigns_are_estimated_closely_with_honest_intervals():
    found = score(plans(CLIMATES, range(100, 103)))
    assert found.rmse < 0.25 * found.measured_rmse
    assert found.covered > 0.88
    assert found.width < 2.5
    assert found.valued > 0.95
    assert min(found.recall, found.precision) > 0.9


@pytest.mark.parametrize("kind", list(STATIONS)[1:])
@pytest.mark.slow
def test_untidy_stations_are_still_estimated_better_than_measured(kind):
    found = score(plans(CLIMATES, [100, 101], **STATIONS[kind]))
    assert found.rmse < (0.8 if kind == "reference stays clean, noise 1 point" else 0.7) * found.measured_rmse
    assert found.precision >= 0.9
    assert found.covered > 0.8


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.slow
def test_a_year_at_a_working_plant_in_spite_of_a_shadow(kind):
    found = score([Plan(seed=seed, **PLANTS[kind]) for seed in (100, 101)])
    assert found.rmse < (0.35 if kind == "monsoon and wind" else 0.3) * found.measured_rmse
    assert found.covered > 0.8
    assert abs(found.energy_bias) < 0.06


@pytest.mark.slow
def test_a_forecast_from_a_short_history_has_a_band_wide_enough():
    assert forecast_coverage(CLIMATES, range(6), 60) > 0.8


@pytest.mark.parametrize("logged", [True, False])
def test_the_staircase_is_turned_back_into_the_slope_that_made_it(logged):
    days = np.arange(60)
    washes = [(day, "wash_ref") for day in range(7, 60, 7)]
    result = analyze(*station(np.exp(-0.003 * (days - days % 7)), events=[(0, "calibrate"), *washes * logged]))
    assert sr_of(result) == pytest.approx(np.exp(-0.003 * days), abs=0.003)
    assert sr_of(result, "sr_measured")[6] == pytest.approx(1, abs=5e-4)
    assert [row.quality for row in result.daily[55:]] == ["good", "good", *["provisional"] * 3]
    assert result.daily[-1].sr_u95 > 2 * result.daily[56].sr_u95
    assert result.cleanings == []


@pytest.mark.parametrize("logged", [True, False])
def test_an_outlier_on_the_day_of_a_wash_is_not_taken_for_a_dusty_week_and_a_cleaning(logged):
    days = np.arange(80)
    washes = [(day, "wash_ref") for day in range(7, 80, 7)]
    ratio = np.exp(-0.003 * (days - days % 7) - 0.02 * (days == 42))
    result = analyze(*station(ratio, [(0, "calibrate"), *washes * logged], noise=5e-4))
    assert sr_of(result) == pytest.approx(np.exp(-0.003 * days), abs=0.005)
    assert (result.daily[42].quality, result.cleanings) == ("outlier", [])


def test_with_no_sign_of_dirt_on_the_reference_sr_stays_with_the_measurement():
    ratio = 1 - 0.002 * (np.arange(120) % 40)
    result = analyze(*station(ratio, noise=0.002))
    assert np.abs(sr_of(result) - ratio).max() < 0.004
    assert [(c.date, c.cause) for c in result.cleanings] == [("2025-04-10", "unknown"), ("2025-05-20", "unknown")]
    assert [c.recovery for c in result.cleanings] == pytest.approx([0.078] * 2, abs=0.005)
    assert [spell.rate_per_day for spell in result.intervals] == pytest.approx([0.002] * 3, abs=1e-4)
    assert all(0 < spell.rate_u95 < 3e-4 for spell in result.intervals)


@pytest.mark.parametrize("noise", [0.001, 0.01, 0.03])
def test_noise_and_outliers_are_not_cleanings(noise):
    ratio = 1 - 0.001 * np.arange(200)
    outliers = np.zeros(200)
    outliers[[1, 30, 77, 150, 199]] = [0.2, -0.3, 0.2, 0.15, 0.4]
    result = analyze(*station(ratio + outliers, noise=noise))
    assert result.cleanings == []
    errors = np.abs(sr_of(result) - ratio)
    assert errors[:-1].max() < 0.001 + noise
    assert errors[-1] < 0.01 + noise  # the last may yet turn out to be a new cell
    assert result.daily[77].quality == "outlier"
    assert result.daily[77].sr_measured > 1.05


def test_snow_is_neither_dirt_nor_a_cleaning():
    ratio = 1 - 0.001 * np.arange(60)
    result = analyze(*station(ratio * np.where((np.arange(60) >= 20) & (np.arange(60) < 30), 0.4, 1), noise=0.001))
    assert result.cleanings == []
    assert {row.quality for row in result.daily[20:30]} == {"covered"}
    assert np.nanmax(np.abs(sr_of(result) - ratio)) < 0.003


def test_the_rain_that_cleans_is_learnt_and_wet_days_enter_no_slope():
    rain, dirt, ratio = np.zeros(300), 0.0, []
    rain[20:280:20] = [1, 12, 2, 15, 3, 9, 1, 20, 2, 11, 4, 14, 8]
    rain[285:295] = 3
    for mm in rain:
        dirt = 0.0 if mm > 6 else dirt + 0.002 * (mm == 0)
        ratio.append(1 - dirt)
    result = analyze(*station(ratio, rain=rain, noise=0.001))
    assert {c.cause for c in result.cleanings} == {"rain"}
    assert sum(cleaning.recovery > 0.02 for cleaning in result.cleanings) == (rain > 6).sum()
    assert 4 < result.summary.cleaning_rain_mm < 8
    wet = [row.date for row in result.daily if row.rain]
    assert not any(spell.start <= date <= spell.end for spell in result.intervals for date in wet)
    assert result.summary.rate_per_day == pytest.approx(0.002, abs=2e-4)


def test_losses_are_weighted_by_insolation():
    result = analyze(*station([0.9] * 10 + [1.0] * 10, light=[800] * 10 + [200] * 10, noise=0))
    assert [(period.period, period.sr) for period in result.summary.monthly + result.summary.yearly] == [
        ("2025-03", pytest.approx(0.92, abs=1e-3)),
        ("2025", pytest.approx(0.92, abs=1e-3)),
    ]


def test_summaries_survive_json_and_depend_on_their_own_day_alone():
    campaign = simulate(Plan(days=30))
    given = (campaign.settings, campaign.events)
    whole = summarize_days(campaign.readings, *given)
    assert summarize_days(campaign.readings.take(campaign.readings.time // DAY == START // DAY + 5), *given) == [
        whole[5]
    ]
    stored = analyze_days(from_json(to_json(whole), list[DaySummary]), *given)
    assert stored == analyze(campaign.readings, *given)
    assert np.isnan(by_day(stored.daily, "sr", 30)).sum() >= 3  # the outage has no values


@pytest.mark.parametrize("count", [0, 1, 2, 3, 50, 300])
def test_a_few_records_and_stray_dates_give_a_result(count):
    readings, settings, _ = station(np.full(20, 0.9), noise=0)
    few = readings.take(np.arange(len(readings))[12 : 12 + count])
    if count > 3:
        few.time[[0, -1]] = 43200, 4_070_952_000
    result = analyze(few, settings)
    json.dumps(to_plain(result), allow_nan=False)
    assert result.summary.sr == (pytest.approx(0.9, abs=1e-3) if count else None)


@pytest.mark.parametrize(
    ("fields", "flag", "words"),
    [
        ({"isc_ref": 0.0, "isc_soiled": 0.0, "t_ref": 5.0, "t_soiled": 5.0}, None, "dark"),
        ({"isc_ref": 0.15, "isc_soiled": 0.0, "t_ref": 5.0, "t_soiled": 5.0}, None, "sensor fault"),
        ({"isc_ref": 0.15, "isc_soiled": 0.15, "t_ref": 988.8, "t_soiled": -242.0}, None, "sensor fault"),
        ({"poa": 800.0}, None, "missing"),
        ({"g_ref": 800.0, "g_soiled": 700.0}, "clock_untrusted", "trusted time"),
    ],
)
def test_a_station_with_nothing_usable_gets_the_reason(fields, flag, words):
    time = START + 43200 + 60 * np.arange(10)
    readings = Readings(
        time, {name: np.full(10, value) for name, value in fields.items()}, {flag: time > 0} if flag else {}
    )
    summary = analyze(readings, make_settings()).summary
    assert summary.sr is None
    assert summary.reason.startswith("no usable samples")
    assert words in summary.reason


def test_an_open_pt100_falls_back_to_its_partner():
    readings, settings, _ = station([0.9], noise=0)
    readings.fields["t_soiled"][:] = 988.79
    assert analyze(readings, settings).daily[0].sr_measured == 0.9


def test_every_parameter_has_a_unit_a_meaning_and_a_source_and_is_used_and_in_the_manual():
    source = "".join(path.read_text() for path in (ROOT / "host/pvsoil/analysis").rglob("*.py")).lower()
    method = (ROOT / "docs/method.md").read_text()
    assert len(NOTES) <= 80
    for name, note in NOTES.items():
        assert f"`{name}`" in method, name
        assert all((note.unit, note.meaning, note.source)), name
        assert re.search(rf"parameters\.{name}\b", source), name
