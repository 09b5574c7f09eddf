"""Ready ratios, the maximum power, and the settings that `pvsoil init` drafts for a file."""

import io
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from pvsoil.web.app import make_app
from pvsoil.web.pool import Pool
from tests.support.logger_files import PAIR, PLANT, SITE, analyzed, as_json, codes, cut, logger, pvsoil, write
from tests.support.programs import need_recording

pytestmark = pytest.mark.usefixtures("in_tmp")
TRUE = cut(logger(40), "15min")
TRUTH = list(cut(TRUE, "D").sr)
NOISE = np.random.default_rng(2).normal(0, 0.0005, len(TRUE))
READY = {
    "by the quarter-hour": (pd.DataFrame({"sr_iq": (TRUE.sr + NOISE).round(3)}), "[cells.iq]\n"),
    "in per cent, by the day": (pd.DataFrame({"Soiling Ratio": 100 * cut(TRUE, "D").sr}), "[cells.iq]\n"),
    "as a loss": (
        pd.DataFrame({"TL (%)": 100 - 100 * TRUE.sr, "poa": TRUE.poa}),
        '[cells.iq]\n[columns]\nloss_iq = "TL"\n',
    ),
    "for a rated cell": (pd.DataFrame({"sr_soiled": TRUE.sr, "rain": TRUE.rain}), PAIR),
}
FLAGS = ["--latitude", 33.4, "--longitude", 0, "--timezone", "UTC"]


@pytest.mark.parametrize("form", READY)
def test_a_ready_ratio_gets_the_whole_analysis_with_no_reference(form):
    table, toml = READY[form]
    weekly = "\n".join(f"2025-04-{day} 07:00,wash_ref" for day in (15, 22, 29))  # which must not add dirt
    daily, summary = analyzed(table, toml=PLANT + toml, events=weekly)
    assert list(daily.sr) == pytest.approx(TRUTH, abs=0.001)
    assert daily.sr_u95.max() < 0.012
    assert summary["rate_per_day"] == pytest.approx(0.002, rel=0.1)
    assert summary["advice"]["array_loss"] == pytest.approx(1 - TRUTH[-1], rel=0.15)
    assert summary["advice"]["next_wash"] < "2025-05-20"
    assert (codes(summary), set(daily.quality)) == ([], {"good"})


def test_a_loss_under_the_name_of_a_ratio_is_refused():
    write("r.csv", pd.DataFrame({"sr_iq": 1 - TRUE.sr}))
    assert "columns.loss_iq" in pvsoil("analyze", "r.csv", "--config", write("s.toml", SITE + "[cells.iq]\n"), status=2)


@pytest.mark.parametrize("form", list(READY)[:2])
def test_a_ready_ratio_is_archived_and_has_its_pages(form):
    table, toml = READY[form]
    daily = analyzed(table, toml=PLANT + toml, events="")[0]
    pvsoil("import", "r0.csv", "--config", "s.toml", "--db", "a.db")
    assert [day["sr"] for day in as_json("analyze", "--db", "a.db")["daily"]] == list(daily.sr)
    assert "ratio_iq" in pvsoil("export", "--db", "a.db", "--table", "hourly")
    page = pvsoil("report", "--db", "a.db")
    assert ("Dirt took" in page, "gives the soiling ratio itself" in page, "Washes of the reference" in page) == (
        True,
        True,
        False,
    )
    with TestClient(make_app(Pool("a.db"), None, None, None)) as client:
        assert "Following the advice" in client.get("/stations/roof").text
    write(
        "again.csv", pvsoil("export", "--db", "a.db", "--table", "records", "-o", "x.csv") + Path("x.csv").read_text()
    )
    assert [day["sr"] for day in as_json("analyze", "again.csv", "--config", "s.toml")["daily"]] == list(daily.sr)


@pytest.mark.parametrize("uneven", [1.0, 1.5])
def test_the_power_ratio_is_corrected_and_shows_uneven_dirt(uneven):
    t_soiled = TRUE.t_ref + 0.008 * TRUE.poa
    watts = {"ref": 0.04 * TRUE.poa * (1 - 0.0035 * (TRUE.t_ref - 25))}
    watts["soiled"] = 0.039 * TRUE.poa * (1 - uneven * (1 - TRUE.sr)) * (1 - 0.0035 * (t_soiled - 25))
    table = TRUE.assign(t_soiled=t_soiled, pmax_ref=watts["ref"], pmax_soiled=watts["soiled"])
    daily, summary = analyzed(table, toml=PAIR.replace("alpha", "gamma = -0.0035\nalpha"))
    assert list(daily.sr_pmax) == pytest.approx([1 - uneven * (1 - sr) for sr in TRUTH], abs=1e-4)
    assert ("uneven_dirt" in codes(summary)) == (uneven > 1)


def test_the_templates_site_is_named_in_place_of_false_diagnoses():
    write("r.csv", TRUE.set_axis(TRUE.index + pd.Timedelta("7h")))
    summary = as_json("analyze", "r.csv", "--config", write("s.toml", SITE.replace("33.4", "0") + PAIR))["summary"]
    assert codes(summary)[0] == "site_unset"
    assert "time_zone" not in codes(summary)


DRAFTS = {
    "our own names": TRUE,
    "daily rows": cut(TRUE, "D"),
    "a vendor's names, in mA": (TRUE * [1000, 1000, 1, 1, 1, 1, 1]).set_axis(
        ["Clean Panel Current", "Dirty Panel Current", "Clean Panel Temp", "Dirty Panel Temp", "Pyranometer", "P", "x"],
        axis=1,
    ),
    "one module and a pyranometer": TRUE[["isc_soiled", "t_soiled", "poa"]].set_axis(["Isc", "Tmod", "poa"], axis=1),
    "a ready ratio": pd.DataFrame({"SR1 (%)": 100 * TRUE.sr}),
}


@pytest.mark.parametrize("form", DRAFTS)
def test_two_commands_lead_from_a_file_to_the_answer(form):
    pvsoil("init", write("r.csv", DRAFTS[form].drop(columns="sr", errors="ignore")), *FLAGS)
    cells = tomllib.loads(Path("station.toml").read_text())["cells"]
    assert cells["soiled"].get("isc_stc", 2) == pytest.approx(2, rel=0.01)
    daily = as_json("analyze", "r.csv", "--config", "station.toml")["daily"]
    assert [day["sr_measured"] for day in daily] == pytest.approx(TRUTH, abs=0.003)
    assert "exists already" in pvsoil("init", "r.csv", *FLAGS, status=2)


def test_what_is_open_is_left_as_comments_that_work(in_tmp):
    write("r.csv", TRUE.iloc[:, :5].set_axis(["Isc2", "Isc1", "Temp2", "Temp1", "poa"], axis=1))
    pvsoil("init", "r.csv", *FLAGS)
    assert "name the column of ref and of soiled" in in_tmp.text
    text = Path("station.toml").read_text()
    for line in ('isc_ref = "Isc2"', 'isc_soiled = "Isc1"', 't_ref = "Temp2"', 't_soiled = "Temp1"'):
        text = text.replace("# " + line, line)
    assert as_json("analyze", "r.csv", "--config", write("s.toml", text))["daily"][-1]["sr_measured"] == round(
        TRUTH[-1], 5
    )


def test_the_site_is_from_the_header_or_else_asked_for(monkeypatch):
    write("r.csv", "Latitude:,33.4 S\nLongitude:,-7.5\nTime Zone:,UTC-1\n" + TRUE[:96].to_csv())
    pvsoil("init", "r.csv", "-o", "a.toml")
    assert tomllib.loads(Path("a.toml").read_text())["site"] == {
        "latitude": -33.4,
        "longitude": -7.5,
        "timezone": "Etc/GMT+1",
    }
    monkeypatch.setattr("sys.stdin", keyboard := io.StringIO("north\n33,4\nMadrid\nEurope/Madrid\n"))
    assert "--latitude" in pvsoil("init", write("r.csv", TRUE[:96]), status=2)
    keyboard.isatty = lambda: True
    pvsoil("init", "r.csv", "--longitude", 1)
    assert list(tomllib.loads(Path("station.toml").read_text())["site"].values()) == [33.4, 1, "Europe/Madrid"]


def test_amolfs_monthly_medians_need_only_the_site():
    files = sorted(need_recording("amolf").glob("parameter_*"))
    pvsoil("init", *files, "--latitude", 52.36, "--longitude", 4.95, "--timezone", "Europe/Amsterdam")
    daily = pd.DataFrame(as_json("analyze", *files, "--config", "station.toml")["daily"])
    medians = daily.sr_measured.groupby(daily.date.str[:7]).median()
    assert list(medians[:6]) == pytest.approx([1.00, 0.97, 0.96, 0.90, 0.75, 0.65], abs=0.01)
