"""The log, on SQLite and on ClickHouse: events, exclusions, retractions, and times that cannot be right."""

import json
import os
import pty
import subprocess
import time
import tracemalloc

import httpx
import numpy as np
import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import current_analysis, refresh_now
from pvsoil.archive import open_archive
from pvsoil.archive.rows import Batch, Document
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil.readers import read_log
from pvsoil_station.core.errors import UserError
from tests.support.pipeline import Server, deliver, export, record, store_readings
from tests.support.programs import BIN, run
from tests.support.series import DAY, START, station
from tests.support.station import NOON


@pytest.fixture
def roof(archive):
    """Thirty days that lose 0.3% each, with rain on the tenth that cleans nothing."""
    rain = np.where(np.arange(30) == 10, 2.0, 0)
    store_readings(archive, *station(1 - 0.003 * np.arange(30), [(0, "calibrate")], rain))
    return lambda: Logbook(archive, "roof")


def shown(archive):
    """All that the pages have, which must agree with an analysis made now."""
    refresh_now(archive, "roof")
    rows = views.period(archive, "roof", "1900", "2200")
    assert rows.daily == current_analysis(archive, "roof").daily
    return rows, views.summary(archive, "roof")


def test_after_a_retraction_the_results_are_exactly_as_before_and_it_can_be_retracted_in_turn(archive, roof):
    before = shown(archive)
    entry = corrections.add_event(roof(), "calibrate", START + 20 * DAY, None, "command", insisted=True)
    wrong = shown(archive)
    assert wrong[1].sr > before[1].sr + 0.04
    for expected in (before, wrong, before):
        entry = corrections.retract(roof(), entry.id, None, "command")
        assert shown(archive) == expected
    assert [(row.event, row.retracted) for row in views.log_rows(roof())][:2] == [
        ("calibrate", False),
        ("calibrate", True),
    ]
    assert roof().retracted_at_station() == [START + 20 * DAY]


def test_a_period_or_one_field_is_left_out_until_that_is_retracted(archive, target, roof):
    before, raw = shown(archive), export(target, "records")
    days = corrections.exclude(roof(), START + 5 * DAY, START + 7 * DAY, None, "dropped", "command")
    rain = corrections.exclude(roof(), START + 10 * DAY, START + 11 * DAY, "rain", None, "command")
    daily = {row.date: row for row in shown(archive)[0].daily}
    assert {"2025-03-05", "2025-03-06", "2025-03-07", "2025-03-08"} - set(daily) == {"2025-03-06", "2025-03-07"}
    assert (daily["2025-03-11"].rain, daily["2025-03-11"].n, daily["2025-03-12"].rain) == (None, 8, 0)
    assert not [row for row in export(target, "hourly") if row["time"] < "2025-03-08" and row["time"] > "2025-03-06"]
    assert export(target, "records") == raw
    for entry in (days, rain):
        corrections.retract(roof(), entry.id, None, "command")
    assert shown(archive) == before


def test_a_double_tap_is_one_entry_that_is_retracted_whole_and_can_be_logged_again(archive, roof):
    moment = START + 20 * DAY
    taps = [{"seq": seq, "time": moment + 3 * seq, "event": "calibrate"} for seq in (1, 2)]
    deliver(archive, "roof", *taps, {"seq": 3, "time": moment + 7200, "event": "calibrate"}, info=None)
    first = corrections.add_event(roof(), "calibrate", moment, None, "command", False)
    assert [event.time - moment for event in roof().events[1:]] == [3, 7200]
    corrections.retract(roof(), first.id, None, "command")
    assert [event.time - moment for event in roof().events[1:]] == [7200]
    assert roof().retracted_at_station() == [moment + 3, moment + 6]
    corrections.add_event(roof(), "calibrate", moment, None, "command", False)
    assert [event.time - moment for event in roof().events[1:]] == [0, 7200]


def test_the_command_lists_adds_excludes_and_retracts(target, roof, tmp_path):
    def log(*words, status=0):
        result = run("pvsoil", "log", *words, "--db", target, "--station", "roof", "--format", "json", status=status)
        return result.stderr if status else json.loads(result.stdout)

    added = log("add", "wash_ref", "--time", "2025-03-08T09:00+02:00", "--note", "=rag")
    log("exclude", "--start", "2025-03-11", "--end", "2025-03-11", "--field", "rain")
    log("retract", added["id"])
    assert [(row["time"][:19], row["event"], row["note"], row["source"], row["retracted"]) for row in log("list")][
        :3
    ] == [
        ("2025-03-01T05:00:00", "calibrate", None, "station", False),
        ("2025-03-08T07:00:00", "wash_ref", "=rag", "command", True),
        ("2025-03-11T00:00:00", "exclude", None, "command", False),
    ]
    assert [row["rain"] for row in export(target, "daily")][9:12] == [0, None, 0]
    run("pvsoil", "export", "--db", target, "--table", "events", "-o", tmp_path / "e.csv")
    assert read_log(tmp_path / "e.csv", roof().settings).events == roof().events
    assert "in the future" in log("add", "wash_ref", "--time", "2199-01-01", status=2)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda book: corrections.retract(book, "x1", None, "api"), "has no entry 'x1'"),
        (lambda book: corrections.exclude(book, 5, 5, None, None, "api"), "later than its start"),
        (lambda book: corrections.exclude(book, 5, 6, "Rain", None, "api"), "Its fields: isc_ref"),
        (lambda book: corrections.add_event(book, "note", None, "", "api", False), "needs its text"),
        (lambda book: corrections.add_event(book, "wash_ref", int(time.time()) + 3600, None, "api", False), "future"),
        (lambda book: corrections.revive(book, None, "api"), "not retired"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_and_stores_nothing(archive, action, words):
    deliver(archive, "roof", record(1))
    with pytest.raises(UserError, match=words):
        action(Logbook(archive, "roof"))
    assert Logbook(archive, "roof").entries() == []


def test_a_log_from_a_newer_release_is_refused(archive):
    archive.store(Batch(documents=[Document("correction", "roof", "x1", '{"v":2}')]))
    with pytest.raises(UserError, match="newer pvsoil"):
        Logbook(archive, "roof").entries()


def test_the_api_does_the_same_with_a_token_and_no_broker(archive, target, roof, tmp_path):
    server = Server(tmp_path, target, env=os.environ | {"PVSOIL_TOKEN": "t"})
    with server, httpx.Client(base_url=server.url + "/api/stations", trust_env=False) as web:
        before, event = web.get("/roof").json(), {"event": "calibrate", "time": "2025-03-21", "force": True}
        for path in ("log", "log/exclusions", "log/swaps", "log/x1/retract", "retire", "revive", "rename"):
            assert web.post(f"/roof/{path}", json=event).status_code == 401
        web.headers["Authorization"] = "Bearer t"
        entry = web.post("/roof/log", json=event).json()
        assert web.post("/roof/log", json=event).json() == entry
        assert web.get("/roof").json()["sr"] > before["sr"] + 0.04
        web.post(f"/roof/log/{entry['id']}/retract").raise_for_status()
        assert web.get("/roof").json() == before
        assert "future" in web.post("/roof/log", json=event | {"time": "2199-01-01"}).json()["detail"]
        web.post("/roof/log/exclusions", json={"start": "2025-03-29", "end": START + 99 * DAY}).raise_for_status()
        assert 'ratio_timestamp_seconds{station="roof"} 1.74312e+09' in web.get(server.url + "/metrics").text
        assert [row["source"] for row in web.get("/roof/log").json()] == ["station", "api", "api", "api"]
        web.post("/roof/rename", json={"name": "yard"}).raise_for_status()
        assert web.get("/roof/daily?days=1", follow_redirects=True).json()["daily"][0]["station"] == "yard"
        web.post("/yard/retire").raise_for_status()
        assert "yard" not in web.get(server.url + "/metrics").text


@pytest.mark.parametrize(
    "moment", [0, 43200, 946_728_000, 4_080_000_000, int(time.time() // DAY + 40) * DAY], ids="abcde"
)
def test_a_time_that_cannot_be_right_is_kept_but_left_out_and_reported(archive, target, roof, moment):
    rows, summary = shown(archive)
    deliver(archive, "roof", record(1, moment), record(2, moment + 60), info=None)
    after, said = shown(archive)
    assert (after, said.coverage, said.date, said.last_date) == (
        rows,
        summary.coverage,
        summary.date,
        summary.last_date,
    )
    assert "2 records dated" in next(found.message for found in said.diagnostics if found.code == "impossible_time")
    assert sum(row["stream"] == "s1" for row in export(target, "records")) == 2
    corrections.exclude(roof(), moment, moment + 61, None, None, "command")
    assert shown(archive) == (rows, summary)


def test_an_event_that_a_station_dates_in_the_future_is_left_out(archive, roof):
    rows, _ = shown(archive)
    deliver(archive, "roof", {"seq": 1, "time": 4_080_000_000, "event": "replace"}, info=None)
    after, said = shown(archive)
    assert (after, said.diagnostics[-1].code) == (rows, "impossible_time")


def test_thousands_of_field_names_cost_little_memory_and_are_all_exported(archive, target):
    deliver(archive, "roof", *(record(seq, NOON + 10 * seq) for seq in range(1, 4001)))
    junk = [{"seq": 5000 + n, "time": NOON - n} | {f"f{n}_{i}": 1 for i in range(200)} for n in range(1, 31)]
    deliver(archive, "roof", *junk, {"seq": 6000, "time": NOON, "flags": [f"w{i}" for i in range(60)]})
    current_analysis(archive, "nobody")
    tracemalloc.start()
    try:
        assert current_analysis(archive, "roof").summary.sr == pytest.approx(0.95065, abs=1e-3)
        assert tracemalloc.get_traced_memory()[1] < 60e6  # a column for each name would take 190 MB, several times
    finally:
        tracemalloc.stop()
    rows = export(target, "records")
    assert len(rows[0]) < 300
    assert sum(value == 1 for name, value in rows[0].items()) + len(json.loads(rows[0]["other fields"])) == 200


@pytest.mark.parametrize("words", [("export", "--table", "events"), ("log", "list")])
def test_a_note_cannot_drive_a_terminal(tmp_path, words):
    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive:
        deliver(archive, "roof", {"seq": 1, "time": NOON, "event": "note", "note": "a\x1b[2J\x9b\x07b"})
    ours, theirs = pty.openpty()
    subprocess.run([BIN / "pvsoil", *words, "--db", db], stdout=theirs, check=True)
    assert b"a?[2J??b" in os.read(ours, 10000)
    assert "a\x1b[2J" in run("pvsoil", "export", "--table", "events", "--db", db).stdout
    os.close(ours)
    os.close(theirs)


def test_a_stations_late_copy_of_a_calibration_is_retracted_with_it(archive, roof):
    entry = corrections.add_event(roof(), "calibrate", START + 20 * DAY, None, "api", False)
    corrections.retract(roof(), entry.id, None, "api")
    deliver(archive, "roof", {"seq": 1, "time": entry.time + 600, "event": "calibrate", "note": f"entry {entry.id}"})
    assert [event.time < START + DAY for event in roof().events] == [True]
    assert roof().retracted_at_station() == [entry.time, entry.time + 600]
