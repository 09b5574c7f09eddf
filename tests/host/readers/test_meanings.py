"""The same fortnight gives the same figures, whatever form its rain, its rows and its units take."""

import numpy as np
import pandas as pd
import pytest

from tests.support.logger_files import PAIR, SITE, analyzed, as_json, codes, cut, logger, pvsoil, write

pytestmark = pytest.mark.usefixtures("in_tmp")
TRUE = logger()
DAILY = cut(TRUE, "D")
RAIN = cut(TRUE, "15min")


def with_rain(heading, values):
    return RAIN.drop(columns="rain").assign(**{heading: values})


def changed(values, start, count, to):
    values = values.copy()
    values.iloc[start : start + count] = to
    return values


TOTAL = RAIN.rain.cumsum()
RAIN_FORMS = {
    "a running total": (with_rain("rain_total", 37 + TOTAL), "running total"),
    "one that its heading hides": (with_rain("rain", TOTAL), "running total"),
    "a counter that is reset": (with_rain("rain", 412 + TOTAL - changed(0 * TOTAL, 600, 9999, 418.6)), "running total"),
    "a counter that leaps": (with_rain("rain", changed(37 + TOTAL, 500, 1, 6553.5)), "running total"),
    "a counter that drops out": (with_rain("rain", changed(37 + TOTAL, 500, 2, 0)), "running total"),
    "a total since midnight": (with_rain("rain", RAIN.rain.groupby(RAIN.index.date).cumsum()), "each day"),
    "a total since 09:00": (
        with_rain("rain_today", RAIN.rain.groupby((RAIN.index - pd.Timedelta("9h")).date).cumsum()),
        "each day",
    ),
    "mm/h": (with_rain("rain (mm/h)", 4 * RAIN.rain), "a rate"),
    "a rate by its name": (with_rain("RainRate", 4 * RAIN.rain), "a rate"),
    "in/hr": (with_rain("precip_in_hr", 4 * RAIN.rain / 25.4), "a rate"),
    "inches in a total": (with_rain("Rain_in_Tot", TOTAL / 25.4), "running total"),
    "Vaisala's M": (with_rain("Rain [M]", RAIN.rain), "in mm"),
    "a spike": (with_rain("rain", changed(RAIN.rain, 500, 1, 3276.8)), "3276.8 mm"),
}


@pytest.mark.parametrize("form", RAIN_FORMS)
def test_rain_in_any_form_gives_each_days_rain_and_says_what_was_taken(form, in_tmp):
    table, words = RAIN_FORMS[form]
    assert list(analyzed(table)[0].rain) == pytest.approx(list(DAILY.rain), abs=0.011)
    assert words in in_tmp.text


def test_a_total_runs_on_through_a_dry_file():
    table = with_rain("rain", 37 + TOTAL)
    assert list(analyzed(table[400:700], table[:400], table[700:])[0].rain) == pytest.approx(list(DAILY.rain))


@pytest.mark.parametrize("hours", [6, 24, 48])
def test_steady_rain_is_no_total(hours):
    steady = changed(changed(0 * TOTAL, 96, 4 * hours, 0.2), 960, 4 * hours, 0.2)
    assert analyzed(with_rain("Rain_Tot", steady))[0].rain.fillna(19.2).sum() == pytest.approx(1.6 * hours)


def test_the_form_and_the_unit_can_be_stated():
    toml = PAIR + '[columns]\nrain = "P"\nrain_form = "rate"\nunits.rain = "in"\n'
    assert analyzed(with_rain("P", 4 * RAIN.rain / 25.4), toml=toml)[0].rain.sum() == pytest.approx(24, abs=0.01)
    write("s.toml", SITE + toml.replace('"in"', '"feet"'))
    assert "Use mm, cm" in pvsoil("analyze", "r0.csv", "--config", "s.toml", status=2)


def toa5(step):
    table = cut(TRUE, step, label="right")[["isc_ref", "isc_soiled", "t_ref", "t_soiled", "poa", "rain"]]
    head = '"TOA5","a","CR1000"\nTIMESTAMP,IscRef_Avg,IscTest_Avg,TempRef_Avg,TempTest_Avg,poa_Avg,Rain_mm_Tot\n'
    rows = table.round(6).to_csv(header=False, date_format="%Y-%m-%d %H:%M:%S")
    return head + "TS,A,A,Deg C,Deg C,W/m^2,mm\n,Avg,Avg,Avg,Avg,Avg,Tot\n" + rows


def later(table, seconds):
    return table.set_axis(table.index + pd.Timedelta(seconds=seconds))


CUTS = {
    "three-hourly": [cut(TRUE, "3h")],
    "daily": [DAILY],
    "daily, stamped at noon": [later(DAILY, 43200)],
    "daily and then hourly": [pd.concat([DAILY[:6], cut(TRUE, "h")[144:]])],
    "a step that changes at midday": [pd.concat([TRUE[:1584], TRUE[1584::12].assign(rain=cut(TRUE, "h").rain)])],
    "uneven": [TRUE[(np.random.default_rng(1).random(len(TRUE)) < 0.4) | (TRUE.rain > 0)]],
    "weather 5 s later": [TRUE.iloc[:, :4], later(TRUE[["poa", "rain"]], 5)],
    "each cell in its own table": [TRUE.drop(columns="isc_soiled"), later(TRUE[["isc_soiled"]], 7)],
    "slow temperatures": [TRUE.drop(columns=["t_ref", "t_soiled"]), later(TRUE[["t_ref", "t_soiled"]][::6], 11)],
    "an hourly pyranometer": [TRUE.assign(poa=TRUE.poa.where(TRUE.index.minute == 0))],
    "Campbell's hours": [toa5("h")],
    "Campbell's days": [toa5("D")],
    "kW/m²": [TRUE.assign(poa=TRUE.poa / 1000)],
    "kJ/m²": [cut(TRUE, "h").rename(columns={"poa": "poa (kJ/m²)"}) * [1, 1, 1, 1, 3.6, 1, 1]],
    "kelvin": [TRUE.assign(t_ref=TRUE.t_ref + 273.15, t_soiled=TRUE.t_soiled + 273.15)],
    "°F from the sixth day": [
        pd.concat([TRUE[:1440], TRUE[1440:] * [1, 1, 1.8, 1.8, 1, 1, 1] + [0, 0, 32, 32, 0, 0, 0]])
    ],
}


@pytest.mark.parametrize("form", CUTS)
def test_the_figures_do_not_depend_on_how_the_rows_were_cut(form):
    daily, summary = analyzed(*CUTS[form])
    assert list(daily.index) == list(DAILY.index.strftime("%F"))
    assert list(daily.sr_measured) == pytest.approx(list(DAILY.sr), abs=2e-4)
    assert list(daily.insolation) == pytest.approx(list(DAILY.poa * 0.024), rel=0.03)
    assert list(daily.rain) == pytest.approx(list(DAILY.rain))
    assert summary["calibrated"]
    assert codes(summary) == []


def test_a_short_period_that_ends_at_midnight_rained_on_the_day_before():
    daily = analyzed(
        toa5("10min").replace("2025-04-03 00:00:00,0.0,0.0,13.0,13.0,0.0,0.0", "2025-04-03 00:00:00,0,0,13,13,0,4")
    )[0]
    assert (daily.rain["2025-04-02"], daily.rain["2025-04-03"]) == (4, 0)


def test_one_reading_at_each_noon_is_not_a_days_mean():
    daily = analyzed(later(TRUE[144::288], -43200))[0]
    assert list(daily.sr_measured) == pytest.approx(list(DAILY.sr), abs=1e-5)
    assert daily.insolation.isna().all()


def test_currents_without_temperatures_give_an_uncorrected_ratio_and_a_warning():
    daily, summary = analyzed(TRUE[["isc_ref", "isc_soiled"]])
    assert list(daily.sr_measured) == pytest.approx(list(DAILY.sr), abs=1e-5)
    assert codes(summary) == ["no_temperature"]


@pytest.mark.parametrize(
    "clock",
    [
        {"Year": "%Y", "DOY": "%j", "HHMM": "%-H%M"},
        {"YEAR": "%Y", "MO": "%-m", "DY": "%-d", "HR": "%-H", "Minute": "%M"},
        {"DATE (MM/DD/YYYY)": "%m/%d/%Y", "MST": "%H:%M"},
    ],
)
def test_a_time_in_several_columns(clock):
    table = logger(15)[-288:]
    time = table.index - pd.Timedelta(hours=7 * ("MST" in clock))
    parts = {
        name: time.strftime(form).str.lstrip("0").str.zfill(1) if "DOY" in clock else time.strftime(form)
        for name, form in clock.items()
    }
    daily = analyzed(pd.DataFrame(parts).join(table.reset_index(drop=True)).to_csv(index=False), events="")[0]
    assert (list(daily.index), daily.n.iloc[0], daily.sr_measured.iloc[0]) == (["2025-04-15"], 48, 0.992)


def test_dates_without_their_clock_are_refused_with_the_cure():
    write("r.csv", TRUE[:600].assign(at=range(600)).to_csv(date_format="%F"))
    assert "columns.time" in pvsoil("analyze", "r.csv", "--config", write("s.toml", SITE + PAIR), status=2)


def test_spaces_that_cannot_be_seen_do_not_spoil_the_settings():
    assert analyzed(TRUE[:288], toml=PAIR.replace(" = ", "\xa0=\u202f"))[0].sr_measured.iloc[0] == 1


ARRAY = pd.DataFrame({"power": 8 * TRUE.poa * (1 - 0.004 * (TRUE.t_ref - 25)), "t": TRUE.t_ref, "poa": TRUE.poa})
DIM = ARRAY.assign(power=np.where(np.arange(len(ARRAY)) < 2016, 1, 0.5) * ARRAY.power)
ARRAYS = {
    "°F": (ARRAY.assign(t=ARRAY.t * 1.8 + 32), 0.8),
    "kelvin": (ARRAY.assign(t=ARRAY.t + 273.15), 0.8),
    "kW/m²": (ARRAY.assign(poa=ARRAY.poa / 1000), 0.8),
    "kWh": (ARRAY.rename(columns={"power": "energy (kWh)"}) * [1 / 12000, 1, 1], 0.8),
    "kW from one midday on": (pd.concat([ARRAY[:1584], ARRAY[1584:] * [0.001, 1, 1]]), 0.8),
    "kJ/m² from one day on": (pd.concat([ARRAY[:1440], ARRAY[1440:] * [1, 1, 3.6]]), 0.8),
    "longer steps in the worse week": (
        pd.concat([DIM[:2016], DIM[2016::12]]),
        0.8 * (DIM.power / ARRAY.power * DIM.poa).sum() / DIM.poa.sum(),
    ),
}


@pytest.mark.parametrize("form", ARRAYS)
def test_a_performance_ratio_is_true_or_withheld(form):
    table, expected = ARRAYS[form]
    *days, whole = as_json("model", "energy", write("p.csv", table), "--kwp", 10)
    assert whole["pr"] == pytest.approx(expected, abs=0.002)
    assert {round(day["pr"] or 0.8, 2) for day in days} <= {0.8, 0.4 if "steps" in form else 0.8}


@pytest.mark.parametrize("factors", [[0.001, 1, 1], [-1, 1, 1], [1000, 1, 1]])
def test_a_performance_ratio_that_cannot_be_true_is_refused(factors):
    assert "--unit power=kW" in pvsoil("model", "energy", write("p.csv", ARRAY * factors), "--kwp", 10, status=2)


def test_a_cells_performance_ratio_leaves_out_a_pyranometer_in_another_unit(in_tmp):
    files = (
        write("a.csv", TRUE.iloc[:, :4]),
        write("b.csv", later(TRUE[["poa"]] * np.repeat([[1], [3.6]], 2016, axis=0), 5)),
    )
    *days, whole = as_json("model", "pr", *files, "--config", write("s.toml", SITE + PAIR))
    assert whole["pr_reference"] == pytest.approx(1.005, abs=0.005)
    assert [day["pr"] is None for day in days] == [False] * 7 + [True] * 7
    assert "7 days from 2025-04-08" in in_tmp.text


def test_a_row_of_totals_does_not_turn_the_hours_into_minutes():
    table = logger(60)[-72:]
    parts = {
        name: table.index.strftime(form) for name, form in {"YEAR": "%Y", "MO": "%-m", "DY": "%-d", "HR": "%-H"}.items()
    }
    text = pd.DataFrame(parts).join(table.reset_index(drop=True)).to_csv(index=False)
    assert analyzed(text + "Total,288,1008,828\n", events="")[0].equals(analyzed(text, events="")[0])


@pytest.mark.parametrize(("line", "warned"), [('isc_soiled = "isc_ref"', True), ('t_soiled = "t_ref"', False)])
def test_two_cells_may_share_a_thermometers_column_but_not_a_currents(in_tmp, line, warned):
    analyzed(RAIN, toml=f"{PAIR}[columns]\n{line}\n")
    assert ("both read from the column" in in_tmp.text) == warned
