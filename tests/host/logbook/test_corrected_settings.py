"""A corrected setting holds for the past and for the station's `k`, or else the user is told that it cannot."""

import json
import shutil

import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import refresh_now
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.imports import store_files
from pvsoil_station.core import conversion, keys
from tests.host.logbook.test_settings_history import ratios, replace_on, send, warning
from tests.support.pipeline import INFO, clickhouse_is_slow, deliver
from tests.support.portable import CELL, make_settings
from tests.support.programs import ROOT
from tests.support.station import NOON, Bench, Sky

DAY = 86400
QUICK = {"sample_s": 600, "record_s": 600, "oversample": 1}


def with_soiled(**keys):
    return {"ref": CELL, "soiled": CELL | keys}


def info_with(**keys):
    return INFO | {"cells": with_soiled(**keys)}


def restart_with(bench, **tables):
    bench.settings = make_settings(sampling=QUICK, **tables)
    bench.restart()


def collect(archive, bench):
    """The latest `info` comes first, as it does ahead of a backlog."""
    deliver(archive, "roof", *bench.wire.stored.values(), info=bench.wire.payloads("info")[-1])
    refresh_now(archive, "roof")


@pytest.mark.parametrize("backlog", [False, True], ids=["collected at once", "after an outage"])
@clickhouse_is_slow
def test_a_corrected_shunt_holds_for_the_past_and_for_k(archive, tmp_path, backlog):
    """It has 1.023 Ω. The emulator fits the one that the settings name, so the wrong one is a larger current."""
    bench = Bench(tmp_path / "state", Sky(soiled=1.023), NOON - 9000, sampling=QUICK)
    bench.station.log_event("calibrate", None)
    collect(archive, bench.run(5 * 3600))
    bench.sky.ratios = {"soiled": 0.95 * 1.023}
    for day, seconds in ((1, 5 * 3600), (2, 9000)):
        bench.restart(time=NOON + day * DAY - 9000)
        bench.run(seconds)
    if not backlog:
        collect(archive, bench)
    bench.sky.ratios = {"soiled": 0.95}
    restart_with(bench, cells=with_soiled(shunt_ohms=1.023))
    assert (bench.sample()["sr"], bench.sample()["calibrated"]) == (pytest.approx(0.95, abs=3e-4), True)
    assert bench.run(9000).wire.payloads("daily")[-1]["sr"] == pytest.approx(0.95, abs=3e-4)
    collect(archive, bench)
    assert ratios(archive) == pytest.approx([1, 0.95, 0.95], abs=3e-4)
    assert views.period(archive, "roof", "2000", "2100").daily[0].k == pytest.approx(1, abs=3e-4)


@clickhouse_is_slow
def test_an_older_stations_is_corrected_too_and_the_change_can_be_retracted(archive):
    send(archive, (0, 10), info_with(isc_stc=0.16 * 1.023), INFO)
    deliver(archive, "roof", info=info_with(shunt_ohms=1.023))
    send(archive, (10, 20), INFO, None)
    assert (ratios(archive), warning(archive)) == ([0.95] * 20, None)
    assert views.period(archive, "roof", "2000", "2100").cleanings == []
    corrections.retract(Logbook(archive, "roof"), Logbook(archive, "roof").entries()[0].id, None, "command")
    refresh_now(archive, "roof")
    assert ratios(archive) == [0.97185] * 20


@clickhouse_is_slow
def test_a_shunt_that_was_changed_needs_a_replace_and_that_is_pointed_out(archive):
    send(archive, (0, 10), INFO, INFO)
    deliver(archive, "roof", info=info_with(shunt_ohms=1.2))
    send(archive, (10, 20), INFO, None)
    assert "log `replace`" in warning(archive)
    replace_on(archive, 10)
    assert (ratios(archive), warning(archive)) == ([0.95] * 20, None)


@clickhouse_is_slow
def test_imported_settings_correct_a_stations_shunt_only_if_they_name_it(archive):
    send(archive, (0, 3), info_with(isc_stc=0.16 * 1.1), info_with(shunt_ohms=0.5))
    for cells, expected in (({"alpha": 0.0}, 1.045), ({"shunt_ohms": 0.55}, 0.95)):
        store_files(Logbook(archive, "roof"), json.dumps(info_with(**cells)), None, [], "s.toml", overwrite=True)
        refresh_now(archive, "roof")
        assert ratios(archive) == [expected] * 3


@clickhouse_is_slow
def test_also_where_its_settings_were_imported_before_it_sent_the_same(archive):
    store_files(Logbook(archive, "roof"), json.dumps(INFO, sort_keys=True), None, [], "s.toml")
    send(archive, (0, 2), info_with(isc_stc=0.16 * 1.023), INFO)
    deliver(archive, "roof", info=info_with(shunt_ohms=1.023))
    send(archive, (2, 4), INFO, None)
    assert ratios(archive) == [0.95] * 4


@pytest.mark.parametrize("shunts", [7, [{}], [{"after": 1, "ohms": {"soiled": 0}}], [{"after": "x", "ohms": []}]])
@pytest.mark.parametrize("target", ["sqlite"], indirect=True)
def test_a_history_of_shunts_that_makes_no_sense_is_passed_over(archive, shunts):
    send(archive, (0, 2), INFO, INFO | {"shunts": shunts})
    assert ratios(archive) == [0.95] * 2


def test_a_corrected_alpha_holds_for_k(tmp_path):
    bench = Bench(tmp_path / "state", Sky(soiled=1.0), NOON - 9000, sampling=QUICK, cells=with_soiled(alpha=0.0))
    bench.station.log_event("calibrate", None)
    assert bench.run(5 * 3600).station.calibration.k("soiled") == pytest.approx(1.0135, abs=3e-4)
    restart_with(bench)
    assert bench.station.calibration.k("soiled") == pytest.approx(1, abs=3e-4)


def test_an_older_releases_k_follows_a_shunt_and_is_given_up_for_another_alpha(tmp_path, caplog):
    caplog.set_level("INFO")
    shutil.copytree(ROOT / "tests/formats/82d39e5/state", tmp_path / "state")
    bench = Bench(tmp_path / "state", time=NOON + 9 * DAY)
    restart_with(bench, cells=with_soiled(shunt_ohms=1.02))
    assert bench.station.calibration.k("soiled") == pytest.approx(1, abs=1e-4)
    restart_with(bench, cells=with_soiled(alpha=0.0))
    assert (bench.sample()["calibrated"], "cannot be corrected for the new alpha" in caplog.text) == (False, True)


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"poa": {"uv_per_w_m2": 150}}, "poa.uv_per_w_m2"),
        ({"rain": {"pin": 17, "mm_per_tip": 0.1}}, "rain.mm_per_tip"),
        ({"rtd": {"reference_ohms": 400}}, "rtd.reference_ohms"),
        ({"cells": with_soiled(wiring={"select_pin": 13})}, "cells.soiled.wiring"),
    ],
)
def test_a_setting_that_cannot_mend_the_past_says_so_once_in_the_log(tmp_path, tables, key):
    bench = Bench(tmp_path / "state", sampling=QUICK, rain={"pin": 17})
    for _ in range(2):
        restart_with(bench, **{"rain": {"pin": 17}} | tables)
    (note,) = (event["note"] for event in bench.run(1).wire.events)
    assert note.startswith(f"{key} changed. Earlier records stay as they were measured.")


def test_the_manual_says_of_every_table_of_settings_what_a_correction_does():
    section = (ROOT / "docs/corrections.md").read_text().partition("## Settings")[2].partition("\n## ")[0]
    tables = [f"[{name}]" for name in (*keys.TABLES, *keys.OPTIONAL_TABLES) if name not in conversion.LASTING]
    lasting = [f"{table}.{key}" for table, own in conversion.LASTING.items() for key in own]
    assert [name for name in (*tables, *lasting, *(key.name for key in keys.CELL)) if f"`{name}`" not in section] == []
