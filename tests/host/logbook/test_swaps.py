"""Cells that were on each other's inputs: in an archive, in files, and from the one to the other."""

import json
import os

import httpx
import numpy as np
import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import refresh_now
from pvsoil.analysis import analyze
from pvsoil.archive import open_archive
from pvsoil.data.encoding import to_plain
from pvsoil.data.swaps import Swap, swapped_back
from pvsoil.data.tables import EventKind, Readings
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil.readers import read_log
from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import EVENT_KINDS
from tests.support.pipeline import Server, clickhouse_is_slow, store_readings
from tests.support.portable import CELL, SITE, make_settings
from tests.support.series import DAY, START, station, write_readings
from tests.support.station import at, write_config
from tests.surface.outputs import program

TWO_PAIRS = {"ref": CELL, "soiled": CELL, "coated": CELL}


def crossed(readings, first, last, *quantities):
    rows = (readings.time >= START + first * DAY) & (readings.time < START + last * DAY)
    fields = dict(readings.fields)
    for own, other in (("ref", "soiled"), ("soiled", "ref")):
        for name in quantities:
            fields[f"{name}_{own}"] = np.where(rows, *(readings.fields[f"{name}_{cell}"] for cell in (other, own)))
    return Readings(readings.time, fields)


def roof():
    """The soiled cell is the weaker and the warmer, and is calibrated on the fourth day."""
    readings, settings, events = station(0.97 - 0.004 * ((np.arange(10) - 3) % 10), [(3, "calibrate")])
    readings.fields["t_soiled"] = readings.fields["t_soiled"] + 8
    return readings, settings, events


def shown(archive):
    refresh_now(archive, "roof")
    return views.period(archive, "roof", "2000", "2100").daily


@pytest.mark.parametrize(("end", "quantities"), [(6, ["isc"]), (None, ["isc", "t"])])
@clickhouse_is_slow
def test_a_swap_gives_the_results_of_sound_wiring_until_it_is_retracted(archive, end, quantities):
    readings, settings, events = roof()
    store_readings(archive, crossed(readings, 2, end or 99, *quantities), settings, events)
    wrong, raw = shown(archive), list(Logbook(archive, "roof").records(raw=True))
    period = (START + 2 * DAY, end and START + end * DAY)
    entry = corrections.swap(Logbook(archive, "roof"), *period, None, "t" in quantities, None, "command")
    assert shown(archive) == analyze(readings, settings, events).daily != wrong
    assert list(Logbook(archive, "roof").records(raw=True)) == raw
    assert corrections.swap(Logbook(archive, "roof"), *period, "soiled", "t" in quantities, None, "api") == entry
    with pytest.raises(UserError, match=f"{entry.id} covers some"):
        corrections.swap(Logbook(archive, "roof"), START, START + 3 * DAY, None, False, None, "api")
    corrections.retract(Logbook(archive, "roof"), entry.id, None, "command")
    assert shown(archive) == wrong


def test_only_the_pairs_own_readings_and_faults_change_places_and_overlaps_do_not_cancel():
    fields = {"isc_ref": [1, 2, 3], "isc_coated": [4, 5, 6], "isc_soiled": [7, 8, 9], "pmax_ref": [1, 1, 1]}
    flags = {flag: np.array([True, True, False]) for flag in ("saturated:coated", "dark:coated")}
    readings = Readings(np.array([10, 20, 30]), {name: np.array(row, float) for name, row in fields.items()}, flags)
    result = swapped_back(readings, [Swap(20, None, "coated", "ref"), Swap(15, 30, "coated", "ref")])
    expected = {"isc_ref": [1, 5, 6], "isc_coated": [4, 2, 3], "pmax_ref": [1, np.nan, np.nan]}
    np.testing.assert_equal(result.fields, fields | expected | {"pmax_coated": [np.nan, 1, 1]})
    assert {flag: rows.nonzero()[0].tolist() for flag, rows in result.flags.items()} == {
        "saturated:coated": [0],
        "saturated:ref": [1],
        "dark:coated": [0, 1],
    }
    assert readings.fields["isc_ref"].tolist() == [1, 2, 3]


def test_a_swap_row_serves_files_and_survives_import_and_export(in_tmp, tmp_path):
    def daily(words):
        return json.loads(program("pvsoil", f"analyze {words} --format json"))["daily"]

    write_config(tmp_path)
    write_readings(roof()[0], tmp_path / "sound.csv")
    write_readings(crossed(roof()[0], 2, 6, "isc", "t"), tmp_path / "r.csv")
    calibration = "time,event,end,flags,note\n2025-03-04 05:00,calibrate,,,\n"
    (tmp_path / "c.csv").write_text(calibration)
    (tmp_path / "e.csv").write_text(calibration + "2025-03-03,swap,2025-03-06,temperatures,new plugs\n")
    right = daily("sound.csv --config station.toml --events c.csv")
    assert daily("r.csv --config station.toml --events e.csv") == right
    program("pvsoil", "import r.csv --config station.toml --events c.csv --db a.db")
    wrong = daily("--db a.db --station roof")
    said = program("pvsoil", "import --config station.toml --events e.csv --db a.db")
    assert "retract" not in program("pvsoil", "import --config station.toml --events e.csv --db a.db")
    assert daily("--db a.db --station roof") == right != wrong
    for table in ("records", "events"):
        program("pvsoil", f"export --db a.db --table {table} -o {table}.csv")
    assert read_log("events.csv", make_settings()) == read_log("e.csv", make_settings())
    assert daily("records.csv --config station.toml --events events.csv") == right
    program("pvsoil", f"log retract {said.split('retract ')[1].split()[0]} --db a.db")
    assert daily("--db a.db --station roof") == wrong
    program("pvsoil", "log swap --db a.db --station roof --start 2025-03-03 --end 2025-03-06 --temperatures")
    assert daily("--db a.db --station roof") == right


@pytest.mark.parametrize(
    ("row", "end"),
    [
        ("2025-06-01 08:00,swap,", None),
        ("2025-06-01 08:00,Swap,2025-06-03", "2025-06-04T00:00+02:00"),
        ("2025-06-01 08:00,swap,2025-06-03 00:00", "2025-06-03T00:00+02:00"),
        ("2025-06-01 08:00,swap,2025-06-03T09:00Z", "2025-06-03T09:00Z"),
        ("25/05/2025 08:00,swap,03/06/2025 09:00", "2025-06-03T09:00+02:00"),
        ("05/25/2025 08:00,swap,06/03/2025", "2025-06-04T00:00+02:00"),
    ],
)
def test_the_end_is_read_as_the_files_other_times_are(tmp_path, row, end):
    (tmp_path / "e.csv").write_text(f"time,event,end\n{row}\n")
    (swap,) = read_log(tmp_path / "e.csv", make_settings(site=SITE | {"timezone": "Europe/Madrid"})).swaps
    assert swap.end == (end and at(end))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("soon,soiled", "line 2: 'soon' is not a time"),
        ("03/07/2025,soiled", "could be day first or month first"),
        ("2025-05-01,soiled", "later than its time"),
        (",", "a column `cell`: soiled or coated"),
        (",ref", "soiled or coated"),
    ],
)
def test_a_swap_row_that_is_unclear_is_refused(tmp_path, row, words):
    (tmp_path / "e.csv").write_text(f"time,event,end,cell\n2025-06-01,swap,{row}\n")
    with pytest.raises(UserError, match=words):
        read_log(tmp_path / "e.csv", make_settings(cells=TWO_PAIRS))


def test_the_api_logs_a_swap(tmp_path):
    readings, settings, events = roof()
    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive:
        store_readings(archive, crossed(readings, 2, 6, "isc"), settings, events)
    server = Server(tmp_path, db, env=os.environ | {"PVSOIL_TOKEN": "t"})
    with server, httpx.Client(base_url=server.url + "/api/stations/roof", trust_env=False) as web:
        web.headers["Authorization"], body = "Bearer t", {"start": "2025-03-03", "end": "2025-03-06"}
        assert web.post("/log/swaps", json=body | {"cell": "east"}).status_code == 422
        row = web.post("/log/swaps", json=body).json()
        assert (row["event"], row["cell"], row["end"]) == ("swap", "soiled", "2025-03-07T00:00:00+00:00")
        assert web.get("/daily").json()["daily"] == to_plain(analyze(readings, settings, events).daily)


def test_the_host_knows_the_events_that_a_station_does():
    assert tuple(EventKind) == EVENT_KINDS
