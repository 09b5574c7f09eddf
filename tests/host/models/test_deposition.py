import json

import numpy as np
import pandas as pd
import pytest
from pvlib import soiling

from pvsoil.analysis import analyze
from pvsoil.analysis.products.model_fits import comparison_report, fit_report, forecast_report, subject
from pvsoil.data.tables import Readings
from pvsoil.models.deposition import Model, gathered
from pvsoil.models.weather import weather_between
from tests.support.portable import CELL
from tests.support.programs import need_recording, run
from tests.support.scoring import days_of
from tests.support.series import DAY, START, station, write_readings
from tests.support.station import write_config

PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.1, "wash_cost": 4000}


def site(seed, wet=5.0, pollen_rate=0.0, days=240):
    """Hourly weather, and the ratio at each noon. Rain above 6 mm cleans."""
    rng, hour = np.random.default_rng(seed), np.arange(24 * days)

    def slow(length):
        return np.convolve(rng.normal(size=days + length - 1), np.ones(length) / length**0.5, "valid")[hour // 24]

    rh = np.clip(60 + 14 * slow(4) + 18 * np.cos(2 * np.pi * (hour - 4) / 24), 5, 100)
    fields = {
        "rh": rh,
        "pm10": 80 * np.exp(0.6 * slow(9)),
        "pollen": 300 * np.exp(slow(12)),
        "rain": np.zeros(len(hour)),
    }
    fields["rain"][24 * np.array([35, 60, 90, 120, 150, 200]) + 3] = [12, 3, 8, 4, 15, 9]
    deposit = 1e-5 * fields["pm10"] * (1 + (wet - 1) / (1 + np.exp(-0.3 * (rh - 70)))) + pollen_rate * fields["pollen"]
    ratio = 1 - gathered(deposit / 24, fields["rain"] > 6)[12::24]
    if not pollen_rate:
        del fields["pollen"]
    return Readings(START + 3600 * hour, fields), ratio


def case(ratio, weather, **tables):
    readings, settings, events = station(ratio, [(0, "calibrate")], noise=0.001, **tables)
    return subject(days_of(readings, settings, events), None, weather)


def fitted(seed, **options):
    weather, ratio = site(seed, **options)
    return {row.model: row for row in fit_report(case(ratio, weather)).models}


@pytest.mark.parametrize("seed", range(4))
def test_an_inflexion_at_70_is_found_and_the_night_gets_most_of_the_dirt(seed):
    models = fitted(seed)
    sticky = models["sticky_pm10"]
    assert (next(iter(models)), set(models)) == ("sticky_pm10", {"kimber", "hsu", "sticky_pm10", "no_change"})
    assert sticky.parameters["inflexion_rh"] == pytest.approx(70, abs=3)
    assert 4 < sticky.parameters["threshold_mm"] <= 8
    assert sum(sticky.share_by_hour[:8] + sticky.share_by_hour[20:]) > 0.6


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_no_effect_of_humidity_is_claimed_where_there_is_none(seed):
    sticky = fitted(seed, wet=1.0)["sticky_pm10"]
    assert (sticky.parameters["inflexion_rh"], sticky.parameters["dry"]) == (None, pytest.approx(1e-5, rel=0.05))
    assert "no effect" in sticky.unidentified["inflexion_rh"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("wet", "inflexion"), [(5.0, pytest.approx(70, abs=7)), (1.0, None)])
def test_humidity_is_judged_rightly_when_dirt_levels_off_rain_cleans_in_part_and_the_reference_soils(
    seed, wet, inflexion
):
    weather, _ = site(seed)
    fields, dirt, ratio = weather.fields, np.zeros(2), []
    deposit = 1e-5 * fields["pm10"] * (1 + (wet - 1) / (1 + np.exp(-0.3 * (fields["rh"] - 70)))) / 24
    for hour, kept in enumerate(np.exp(-fields["rain"] / 5)):
        dirt = (dirt + deposit[hour]) * kept * [1, hour % 168 != 10]
        ratio.append(np.exp(dirt[1] - dirt[0]))
    models = fit_report(case(np.array(ratio[12::24]), weather)).models
    assert next(row for row in models if row.model == "sticky_pm10").parameters["inflexion_rh"] == inflexion


def test_pollen_is_a_driver_of_its_own():
    assert fitted(0, wet=1.0, pollen_rate=2e-6)["sticky_pm10"].parameters["pollen"] == pytest.approx(2e-6, rel=0.1)


def test_without_rain_the_threshold_is_said_to_be_unknown():
    report = fit_report(case(1 - 0.002 * np.arange(60), None))
    kimber = report.models[0]
    assert kimber.parameters == {
        "threshold_mm": None,
        "grace_days": None,
        "rate_per_day": pytest.approx(0.002, rel=0.02),
    }
    assert "pm10" in report.notes[0]


@pytest.mark.slow
def test_a_forecast_through_known_weather_holds_the_truth_in_its_band():
    held = []
    for weather, ratio in map(site, range(6)):
        report = forecast_report(case(ratio[:190], weather), 40, weather)
        sr, low, high = np.array([[getattr(row, key) for key in ("sr", "low", "high")] for row in report.days]).T
        assert (report.basis, report.days[0].date) == ("sticky_pm10", "2025-09-07")
        assert sr == pytest.approx(ratio[190:230], abs=0.006)
        held += list((low <= ratio[190:230]) & (ratio[190:230] <= high))
    assert np.mean(held) > 0.9


def test_the_advice_uses_a_model_only_where_it_beats_the_trend():
    weather, ratio = site(1)

    def summary(ratio):
        readings, settings, events = station(ratio, [(0, "calibrate")], economics=PLANT)
        time = np.union1d(readings.time, weather.time)
        fields = {name: np.full(len(time), np.nan) for name in (*readings.fields, *weather.fields)}
        for part in (readings, weather):
            for name, values in part.fields.items():
                fields[name][np.searchsorted(time, part.time)] = values
        return analyze(Readings(time, fields), settings, events).summary

    modelled, steady = (
        summary(ratio),
        summary(1 - gathered(np.full(len(weather), 0.002 / 24), weather.fields["rain"] > 6)[12::24]),
    )
    assert (modelled.advice.basis, modelled.forecast.basis) == ("sticky_pm10", "sticky_pm10")
    assert (steady.advice.basis, steady.forecast.basis) == ("trend", "trend")
    assert steady.forecast.days[4].sr == pytest.approx(steady.sr - 0.01, abs=0.002)


@pytest.mark.parametrize("difference", [0, 0.0005])
def test_pairs_are_compared_with_an_interval(difference):
    age = np.arange(160) % 40
    readings, settings, events = station(
        1 - 0.002 * age, noise=0.002, cells=dict.fromkeys(("ref", "soiled", "coated"), CELL)
    )
    coated = 1 - (0.002 - difference) * age + np.random.default_rng(5).normal(0, 0.002, 160)
    readings.fields.update(
        isc_coated=readings.fields["isc_ref"] * np.repeat(coated, 25), t_coated=readings.fields["t_ref"]
    )
    (row,) = comparison_report(days_of(readings, settings, events))
    assert difference - 2e-4 < row.low < difference < row.high < difference + 2e-4


def test_a_survey_and_the_daily_models_agree_with_pvlib():
    path = need_recording("pvlib/soiling_hsu_example_inputs.csv")
    data = pd.read_csv(path, index_col=0, parse_dates=True)
    answer = run("pvsoil", "model", "forecast", "--weather", path, "--threshold-mm", "2", "--format", "json")
    days = pd.DataFrame(json.loads(answer.stdout)["days"])
    assert "g/m³" in answer.stderr
    assert list(days.hsu) == pytest.approx(
        list(
            soiling.hsu(data.rain, 2, 30, data.PM2_5, data.PM10, rain_accum_period=pd.Timedelta("24h"))
            .resample("D")
            .last()
        ),
        abs=1e-6,
    )
    assert list(days.kimber) == pytest.approx(list(1 - soiling.kimber(data.rain, 2).resample("D").last()), abs=1e-6)
    assert ((days.low <= days.sr) & (days.sr <= days.high)).all()
    daily = data.resample("D").agg({"rain": "sum", "PM2_5": "mean", "PM10": "mean"})
    daily.iloc[0, 1:] = 0
    time, unwashed = DAY * np.arange(1, len(daily) + 1), np.zeros(len(daily), bool)
    weather = weather_between(
        time, time, {"rain": daily.rain.values, "pm2_5": 1e6 * daily.PM2_5.values, "pm10": 1e6 * daily.PM10.values}
    )
    hsu = Model("hsu", {"threshold_mm": 2.5, "settling_scale": 1}).loss(weather, unwashed)
    kimber = Model("kimber", {"threshold_mm": 2.5, "rate_per_day": 0.001, "grace_days": 7}).loss(weather, unwashed)
    assert hsu == pytest.approx(1 - soiling.hsu(daily.rain, 2.5, 0, daily.PM2_5, daily.PM10).values, abs=1e-9)
    assert kimber == pytest.approx(soiling.kimber(daily.rain, 2.5, 0.001, 7).values, abs=1e-9)


def test_the_commands_work_on_files(tmp_path):
    weather, ratio = site(2)
    readings, _, _ = station(ratio[:200], light=[800] * 200)
    readings.fields["poa"] = np.full(len(readings), 1000.0)
    write_readings(readings, tmp_path / "r.csv")
    write_readings(weather, tmp_path / "w.csv")
    (tmp_path / "p.csv").write_text("time,power (kW),t,poa\n2025-06-15 12:00,7.2,50,1000\n2025-06-15 13:00,,50,900\n")

    def model(*arguments, **options):
        return run("pvsoil", "model", *arguments, cwd=tmp_path, **options)

    source = ["r.csv", "--config", write_config(tmp_path)]
    assert "inflexion_rh = " in model("fit", *source, "--weather", "w.csv").stdout
    assert len(json.loads(model("forecast", *source, "--days", "45", "--format", "json").stdout)["days"]) == 45
    whole = json.loads(model("pr", *source, "--format", "json").stdout)[-1]
    assert (whole["pr_reference"], whole["loss"]) == pytest.approx((0.8, 1 - ratio[:200].mean()), abs=1e-4)
    assert json.loads(model("energy", "p.csv", "--kwp", "10", "--format", "json").stdout)[0]["pr"] == pytest.approx(0.8)
    assert "two soiled cells" in model("compare", *source, status=2).stderr
