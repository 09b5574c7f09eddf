"""Weather as services give it, and the surveys and monthly losses that are made from it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from pvsoil.readers import Dialect
from pvsoil.readers.weather import read_weather
from tests.support.logger_files import PAIR, PLANT, SITE, as_json, cut, logger, pvsoil, write

pytestmark = pytest.mark.usefixtures("in_tmp")
HOURS = pd.DataFrame(
    {"rain": 0.0, "rh": 50.0, "pm10": 80.0}, pd.date_range("2024-05-01", periods=480, freq="h", name="time")
)
HOURS.loc["2024-05-05 10:00":"2024-05-05 13:00", "rain"] = 2.54
DAYS = cut(HOURS, "D")
YEAR = pd.DataFrame({"rain": 0.0}, pd.date_range("2023", "2023-12-31", name="time"))
YEAR.loc[["2023-02-01", "2023-03-01"], "rain"] = 20.0


def survey(*words):
    return pd.DataFrame(as_json("model", "forecast", *words)["days"]).set_index("date")


def rows(table, form):
    return "".join(time.strftime(form).format(hour=time.hour + 1, **row) + "\n" for time, row in table.iterrows())


NASA = "-BEGIN HEADER-\nNASA/POWER Data\nDates (month/day/year): 05/01/2024 through 05/20/2024 in {}\n"
NASA += (
    "Location: Latitude  33.4   Longitude -104.2\nPRECTOTCORR   MERRA-2 Precipitation Corrected ({})\n-END HEADER-\n"
)
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n33.4,-104.2,9,-25200,America/Phoenix\n\n"
EPW = "LOCATION,Town,-,USA,made up,0,33.4,-104.2,-7.0,9\nDESIGN CONDITIONS,0\n" + "COMMENTS,0\n" * 6
NOAA = '"STATION","NAME","DATE","PRCP"\n'
EXPORTS = {
    "NASA POWER by the hour": NASA.format("LST", "mm/hour")
    + "YEAR,MO,DY,HR,PRECTOTCORR\n"
    + rows(HOURS, "%Y,%-m,%-d,%-H,{rain}"),
    "NASA POWER's hours in mm/day": NASA.format("LST", "mm/day")
    + "YEAR,MO,DY,HR,PRECTOTCORR\n"
    + rows(24 * HOURS, "%Y,%m,%d,%H,{rain}"),
    "NASA POWER by the day": NASA.format("LST", "mm/day") + "YEAR,DOY,PRECTOTCORR\n" + rows(DAYS, "%Y,%-j,{rain}"),
    "Open-Meteo": METEO
    + "time,precipitation (inch)\n"
    + rows(HOURS / 25.4, "%FT%R,{rain}")
    + "\ntime,rain_sum (inch)\n"
    + rows(DAYS, "%F,0"),
    "EPW": EPW + rows(HOURS, "%Y,%m,%d,{hour},60,?,21,9,{rh}" + ",0" * 24 + ",{rain},1"),
    "TMY3": '1,"TOWN",NM,-7.0,33.4,-104.2,9\n'
    "Date (MM/DD/YYYY),Time (HH:MM),RHum (%),Lprecip depth (mm),Lprecip quantity (hr)\n"
    + rows(HOURS, "%m/%d/%Y,{hour:02}:00,{rh},{rain},1").replace(
        "05/05/2024,14:00,50.0,2.54,1", "05/05/2024,14:00,50,10.16,6"
    ),
    "NOAA in inches": NOAA + rows(DAYS / 25.4, '"US1","A, NM US","%F","{rain:.2f}"'),
    "NOAA in tenths": NOAA + rows(DAYS * 10, '"US1","A, NM US","%F","{rain:5.0f}"'),
    "NOAA's local data": "STATION,DATE,HourlyPrecipitation,DailyPrecipitation\n"
    + rows(HOURS, "7,%FT%H:53:00,0.5,")
    + rows(DAYS / 25.4, "7,%FT23:59:00,,{rain:.2f}").replace("02T23:59:00,,0.00", "02T23:59:00,,T"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_an_export_is_read_as_downloaded_in_the_zone_of_its_header(form):
    zone = (
        pd.Timestamp(0, tz="Etc/GMT+7").tzinfo
        if "NOAA" in form or "day" in form[-8:]
        else pd.Timestamp(0, tz="UTC").tzinfo
    )
    weather = read_weather([Path(write("w", EXPORTS[form]))], Dialect(str(zone)), zone, "a test").readings
    wet = weather.fields["rain"] > 0
    assert weather.fields["rain"].sum() == pytest.approx(10.16, abs=0.05)
    first = "2024-05-05 17:00" if len(weather) == 480 else "2024-05-05 07:00"
    assert (len(weather), weather.time[wet][0]) == (20 if wet.sum() == 1 else 480, pd.Timestamp(first).timestamp())


def test_pvlibs_own_typical_year_is_one_year(in_tmp):
    days = survey("--weather", Path(pvlib.__file__).with_name("data") / "723170TYA.CSV")
    assert len(days) == 365
    assert days.sr.min() > 0.9
    assert "typical year" in in_tmp.text


def test_pvgis_gives_its_humidity_and_says_that_it_has_no_rain():
    hours = pd.date_range("2023", periods=8760, freq="h")
    table = "".join(f"{2007 + time.month % 5}{time:%m%d:%H%M},20.0,{time.month}\r\n" for time in hours)
    head = "Latitude (decimal degrees): 45.000\r\nLongitude (decimal degrees): 8.000\r\nElevation (m): 250\r\n"
    head += "month,year\r\n"
    write("w.csv", head + "1,2008\r\n" * 12 + "time(UTC),T2m,RH\r\n" + table + "\r\nT2m: air temperature\r\n")
    weather = read_weather([Path("w.csv")], Dialect(), None)
    assert (set(np.diff(weather.readings.time)), weather.header.latitude) == ({3600}, 45)
    assert list(weather.readings.fields["rh"]) == list(hours.month)
    assert "no column of rain" in pvsoil("model", "forecast", "--weather", "w.csv", status=2)


@pytest.mark.parametrize("step", ["5min", "3h", "D"])
def test_a_survey_does_not_depend_on_the_rows(step):
    fine = HOURS.resample("5min").ffill().assign(rain=lambda table: table.rain / 12)
    hourly, other = survey(write("a.csv", HOURS)), survey(write("b.csv", cut(fine, step)))
    assert hourly.sr["2024-05-04"] < 0.996
    assert other.sr["2024-05-05"] == 1
    assert abs(hourly - other).max()[["sr", "kimber"]].max() < (0.0025 if step == "D" else 0.0003)


def test_files_are_merged_however_they_are_given_and_rain_counts_once():
    whole, a, b = survey(write("w.csv", HOURS)), write("a.csv", HOURS[:200]), write("b.csv", HOURS[100:])
    assert survey("--weather", a, b).equals(whole)
    assert survey("--weather", b, "--weather", a).equals(whole)
    both = read_weather([Path(write("d.csv", DAYS)), Path(a)], Dialect(), None).readings
    assert np.nansum(both.fields["rain"]) == pytest.approx(10.16)


def test_a_gap_is_unknown_and_not_dry(in_tmp):
    result = as_json("model", "forecast", write("w.csv", pd.concat([YEAR[90:100], YEAR[200:210]])))
    after = result["days"][10]
    assert result["gaps"] == [["2023-04-11", "2023-07-19"]]
    assert (after["date"], after["sr"], after["high"], after["low"]) == ("2023-07-20", 0.985, 1, 0.7)
    assert "2023-04-11 to 2023-07-19" in in_tmp.text


def test_gauges_are_never_blended():
    write("w.csv", NOAA + rows(DAYS, "A,Hill,%F,0.0") + rows(DAYS, "B,Dale,%F,{rain:.1f}"))
    assert "'A' (Hill), 'B' (Dale). Choose one with --gauge" in pvsoil("model", "forecast", "w.csv", status=2)
    assert [survey("w.csv", "--gauge", name).sr["2024-05-05"] for name in ("A", "Dale")] == [0.994, 1]
    write("w.csv", "who,time,rain\n" + rows(DAYS, "A,%F,0") + rows(DAYS, "B,%F,{rain}"))
    assert "several gauges" in pvsoil("model", "forecast", "w.csv", status=2)


def test_the_columns_of_the_weather_can_be_named():
    write("w.csv", HOURS.rename(columns={"rain": "Niederschlag"}).rename_axis("Wann"))
    refusal = pvsoil("model", "forecast", "w.csv", status=2)
    assert all(words in refusal for words in ("w.csv", "'Niederschlag'", "--column rain="))
    config = write("s.toml", SITE + PAIR + '[columns]\nrain = "Niederschlag"\ntime = "TIMESTAMP"\n')
    for words in (["--config", config], ["--column", "rain=Niederschlag"]):
        assert survey("--weather", "w.csv", *words).sr["2024-05-05"] == 1


def test_a_survey_takes_the_tilt_of_the_settings_and_the_number_of_days():
    write("w.csv", HOURS)
    steep = survey("--weather", "w.csv", "--config", write("s.toml", SITE + "tilt = 70\n" + PAIR), "--days", 4)
    assert steep.equals(survey("w.csv", "--tilt", 70)[:4])
    assert steep.sr.iloc[-1] > survey("w.csv").sr.iloc[3]


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("model forecast r.csv --config s.toml --tilt 30", "--tilt"),
        ("model forecast r.csv --config s.toml --grace-days 0", "--grace-days"),
        ("model forecast --weather w.csv --events e.csv", "--events"),
        ("model forecast --weather w.csv --cell soiled", "--cell"),
        ("model forecast --weather w.csv --column rain=nothing", "--column"),
        ("model forecast r.csv --config s.toml --weather w.csv", "covers neither"),
        ("model fit r.csv --config s.toml --timezone UTC", "--timezone"),
        ("model monthly r.csv --config s.toml --weather w.csv", "--plan"),
        ("analyze r.csv --config s.toml --station other", "--station"),
        ("lab mass --agent clay --density 1 --through-zero", "--through-zero"),
    ],
)
def test_a_flag_without_an_effect_is_refused(words, flag):
    write("r.csv", cut(logger(25), "3h")), write("s.toml", SITE + PAIR), write("w.csv", DAYS)
    assert flag in pvsoil(*words.split(), status=2)


def test_readings_may_follow_the_weather_on_the_command_line():
    table = cut(logger(25), "h")
    write("r.csv", table.drop(columns="rain")), write("s.toml", SITE + PAIR + '[columns]\nrain = "P"\n')
    write("w.csv", table[["rain"]].rename(columns={"rain": "P"}))
    fitted = as_json("model", "fit", "--weather", "w.csv", "r.csv", "--config", "s.toml")["models"][0]
    assert (fitted["model"], fitted["parameters"]["rate_per_day"]) == ("kimber", pytest.approx(0.002, rel=0.1))


def test_a_surveys_months_in_the_forms_of_pvsyst_and_sam():
    words = ["model", "monthly", "--weather", write("w.csv", YEAR), "--rate", 0.0005, "--grace-days", 0]
    row = [float(loss) for loss in pvsoil(*words, "--format", "pvsyst").split("\t")]
    assert row == [float(loss) for loss in pvsoil(*words, "--format", "sam").splitlines()]
    # The days since 1 March, in the middle of March and of December; January has the year before's dirt too.
    assert (row[2], row[11], row[0]) == pytest.approx((0.05 * 15, 0.05 * 290, 0.05 * 321), abs=0.02)
    planned = as_json(*words, "--plan", "--config", write("s.toml", SITE + PAIR + PLANT))
    best_interval = (2 * 600 / (0.0005 * 180_000 / 365)) ** 0.5
    assert len(planned["washes"]) == pytest.approx(337 / best_interval - 1, abs=1.2)
    assert max(month["loss_percent"] for month in planned["months"]) < 0.05 * 1.3 * best_interval


def test_a_stations_months_are_its_own_and_none_is_made_up():
    time = pd.date_range("2023", periods=365, name="time")
    ratio = pd.DataFrame({"sr_dustiq": 1 - 0.001 * (np.arange(365) % 120)}, time)
    words = ["model", "monthly", write("r.csv", ratio), "--config", write("s.toml", SITE + "[cells.dustiq]\n" + PLANT)]
    unwashed, planned = ([m["loss_percent"] for m in as_json(*words, *flag)["months"]] for flag in ([], ["--plan"]))
    assert unwashed == pytest.approx(list(100 - 100 * ratio.sr_dustiq.groupby(time.month).mean()), abs=0.35)
    assert np.mean(planned) < 0.6 * np.mean(unwashed)  # the plan knows the record's seasons, but not its dates
    assert (np.array(planned) <= np.array(unwashed) + 0.1).all()
    write("r.csv", ratio[:300])
    assert "November, December" in pvsoil(*words, "--format", "sam", status=2)
    assert json.loads(pvsoil(*words, "--format", "json"))["months"][11] == {
        "month": 12,
        "loss_percent": None,
        "days": 0,
    }
