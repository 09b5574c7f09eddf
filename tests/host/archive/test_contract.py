"""What every archive must do. Each test runs on SQLite and on two ClickHouse shards."""

import csv
import io
import json

import httpx
import numpy as np
import pyarrow.parquet
import pytest

from pvsoil.aggregates import stored_days, views
from pvsoil.aggregates.refresh import catch_up, current_analysis, outdated
from pvsoil.aggregates.stored_days import current_hours
from pvsoil.analysis import analyze
from pvsoil.analysis.estimator import history
from pvsoil.archive import open_archive
from pvsoil.archive.base import QUARANTINE_ROWS
from pvsoil.archive.rows import Batch, Document, Reject
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.names import choose, stations
from pvsoil.logbook.stored import ENTERED
from pvsoil_station.core.errors import UserError
from tests.support.exchange import YEAR, HostClock
from tests.support.pipeline import INFO, Server, deliver, export, record, store_readings, stored
from tests.support.programs import run
from tests.support.series import START, station
from tests.support.station import NOON, at

DAY = 86400


def daily(archive, station="roof"):
    catch_up(archive, outdated(archive))
    return views.period(archive, station, "2000", "2100").daily


def test_a_record_is_kept_once_and_one_with_a_number_that_is_taken_goes_to_a_branch(archive, target):
    deliver(archive, "roof", record(1), record(2), record(2))
    for _ in range(2):
        deliver(archive, "roof", record(2, poa=1.0), record(3), record(1, time=NOON + 9 * DAY), record(2, poa=2.0))
    deliver(archive, "roof", record(1, time=NOON + 600), stream="s2")
    deliver(archive, "yard", record(1))
    assert stored(target, "roof") == [
        ("s1", 1, NOON),
        ("s1", 2, NOON + 60),
        ("s1", 3, NOON + 120),
        ("s1~1", 1, NOON + 9 * DAY),
        ("s1~1", 2, NOON + 60),
        ("s1~2", 2, NOON + 60),
        ("s2", 1, NOON + 600),
    ]
    assert Logbook(archive, "roof").readings().fields["poa"].tolist() == [948.0] * 5  # each moment counts once
    assert (choose(archive, None), archive.rejects()) == (["roof", "yard"], [])


def test_values_come_back_exactly_and_a_missing_one_stays_missing(archive):
    odd = record(2, isc_ref=0.1 + 0.2, poa=None, wind=-1e-300, flags=["saturated:soiled"])
    deliver(archive, "roof", {"seq": 1, "time": NOON}, odd)
    readings = Logbook(archive, "roof").readings(all_fields=True)
    np.testing.assert_equal(readings.fields["isc_ref"], [np.nan, 0.1 + 0.2])
    np.testing.assert_equal(readings.fields["wind"], [np.nan, -1e-300])
    assert "poa" not in readings.fields
    assert readings.flags["saturated:soiled"].tolist() == [False, True]


def test_a_range_of_time_is_found_whatever_the_order_of_the_numbers(archive):
    times = [NOON + DAY * day for day in (5, 0, 3, 1, 4, 2, 9)]
    deliver(archive, "roof", *(record(5000 * seq, time) for seq, time in enumerate(times)))
    assert Logbook(archive, "roof").readings(NOON + DAY, NOON + 3 * DAY).time.tolist() == [NOON + DAY, NOON + 2 * DAY]
    assert Logbook(archive, "roof").readings().time.tolist() == sorted(times)
    assert len(Logbook(archive, "nobody").readings()) == 0


def test_events_travel_with_the_records_and_their_text_stays_text(archive):
    note = "'); DROP TABLE events; -- \\ %(x)s €"
    event = {"seq": 2, "time": NOON, "event": "note", "note": note}
    doubtful = {"seq": 3, "time": 5, "event": "wash_ref", "flags": ["clock_untrusted"]}
    for _ in range(2):
        assert deliver(archive, "roof", record(1), event, doubtful) == [{"v": 1, "stream": "s1", "first": 1, "last": 3}]
    assert [(event.kind, event.note) for event in Logbook(archive, "roof").events] == [("note", note)]
    assert len(archive.stored_events("roof")) == 2
    assert archive.states([note]) == []


def test_the_quarantine_keeps_only_the_latest(archive):
    for start in (0, 600):
        archive.store(Batch(rejects=[Reject(start + index, "roof", "bad", "x") for index in range(600)]))
    assert [reject.time for reject in archive.rejects()] == list(range(1200 - QUARANTINE_ROWS, 1200))


def test_documents_are_replaced_and_headlines_ranked(archive):
    archive.put([Document("headline", f"s{index}", "", str(index), index % 5) for index in range(8)])
    archive.put(
        [Document("headline", "s4", "", "40", -1), Document("day", "s1", "b", "2"), Document("day", "s1", "a", "1")]
    )
    assert archive.ranked(3, 1) == (["2", "7", "1"], 8)
    assert archive.current("headline", ["s4", "nobody"]) == {"s4": "40"}
    assert archive.current("headline", []) == {}
    assert list(archive.keyed("day", "s1").items()) == [("a", "1"), ("b", "2")]
    assert archive.keyed("day", "s1", "c", "c") == {}


def test_a_late_record_changes_its_day_and_only_that_is_redone(archive, monkeypatch):
    deliver(archive, "roof", *(record(day + 1, NOON + day * DAY) for day in range(10)))
    deliver(archive, "yard", record(1))
    assert [row.sr_measured for row in daily(archive)] == [0.95065] * 10
    assert outdated(archive) == []
    deliver(archive, "roof", record(50, NOON + 3 * DAY + 60, isc_soiled=0.135))
    assert [state.name for state in outdated(archive)] == ["roof"]
    sizes, summarize = [], stored_days.summarize_days
    monkeypatch.setattr(stored_days, "summarize_days", lambda *given: sizes.append(len(given[0])) or summarize(*given))
    row = daily(archive)[3]
    assert (row.n, row.sr_measured, sizes) == (2, pytest.approx(0.95065 * 140 / 145, abs=1e-5), [2])
    hour = next(row for row in current_hours(Logbook(archive, "roof")) if row.time == NOON + 3 * DAY)
    assert (hour.records, hour.values["isc_soiled"], hour.values["ratio_soiled"]) == (2, 0.14, row.sr_measured)


@pytest.mark.slow
def test_a_new_day_redoes_only_the_last_window_and_agrees_with_a_full_analysis(archive, monkeypatch):
    readings, settings, events = station(np.exp(-0.001 * (np.arange(750) % 90)), [(0, "calibrate")], noise=0.001)
    readings = readings.take(np.abs(readings.time % DAY - DAY // 2) < 3600)
    store_readings(archive, readings.take(slice(-3)), settings, events)
    starts, solve = [], history.estimate_window

    def noted(given, *others):
        starts.append((given.noon[0] - START) // DAY)
        return solve(given, *others)

    monkeypatch.setattr(history, "estimate_window", noted)
    store_readings(archive, readings.take(slice(-3, None)), settings, events)
    assert starts == [630]
    full = analyze(readings, settings, events).daily
    assert daily(archive) == full
    assert np.abs(np.array([row.sr for row in full]) - np.exp(-0.001 * (np.arange(750) % 90))).max() < 0.005
    starts.clear()
    deliver(archive, "roof", {"seq": 1, "time": START + 500 * DAY, "event": "wash_ref"}, stream="late", info=None)
    daily(archive)
    assert starts == [360, 450, 540, 630]


def test_an_event_that_was_insisted_on_stays_so(archive):
    deliver(archive, "roof", {"seq": 1, "time": NOON, "event": "calibrate", "flags": ["insisted"]})
    assert Logbook(archive, "roof").events[0].insisted


def test_records_may_come_before_the_settings_and_new_settings_redo_them(archive):
    deliver(archive, "roof", record(1), info=None)
    assert daily(archive) == []
    assert "settings" in views.fleet(archive, 10).rows[0].reason
    deliver(archive, "roof")
    assert daily(archive)[0].sr_measured == 0.95065
    deliver(archive, "roof", info=INFO | {"cells": INFO["cells"] | {"soiled": {"isc_stc": 0.32, "alpha": 0.0005}}})
    assert daily(archive)[0].sr_measured == pytest.approx(0.95065 / 2, abs=1e-5)


def test_one_reading_by_two_ways_counts_once(archive):
    for stream in ("import", "replay"):
        deliver(archive, "roof", record(1, rain=2.0), record(2, rain=1.0), stream=stream)
    assert [(row.n, row.rain) for row in current_analysis(archive, "roof").daily] == [(2, 3.0)]


@pytest.mark.parametrize(
    ("site", "start", "hours"),
    [
        ((-23.55, -46.63, "America/Sao_Paulo"), "2018-11-03T00:00-03:00", 71),
        ((-21.14, -175.2, "Pacific/Tongatapu"), "2018-11-03T00:00+13:00", 72),
        ((-85.0, 166.0, "Antarctica/McMurdo"), "2018-07-03T00:00+12:00", 72),
    ],
)
def test_each_local_day_has_one_row(archive, site, start, hours):
    info = INFO | {"site": dict(zip(("latitude", "longitude", "timezone"), site, strict=True))}
    light = {"isc_ref": 0.0, "isc_soiled": 0.0, "poa": 0.0} if site[0] < -80 else {}
    deliver(archive, "roof", *(record(i, at(start) + 600 * i, **light) for i in range(6 * hours)), info=info)
    rows = daily(archive)
    assert [row.date[-2:] for row in rows] == ["03", "04", "05"]
    expected = (None, None, 0, "dark") if light else (pytest.approx(0.95065, abs=2e-3), 0.95065, 24, "uncalibrated")
    assert [(row.sr, row.sr_measured, row.n, row.quality) for row in rows] == [expected] * 3


def test_export_is_current_in_every_format_and_writes_no_formula(archive, target, tmp_path):
    note = {"seq": 3, "time": NOON, "event": "note", "note": "=1+1"}
    deliver(archive, "roof", record(1, t_air=-5.5), record(2, poa=None, flags=["dark", "unsteady"]), note)
    first, second = export(target, "records", "--station", "roof")
    assert first == record(1, t_air=-5.5) | {"station": "roof", "stream": "s1", "time": first["time"], "flags": []}
    assert (first["time"], second["poa"], second["flags"]) == ("2025-06-15T12:00:00+00:00", None, ["dark", "unsteady"])
    assert [(row["cell"], row["date"], row["n"]) for row in export(target, "daily")] == [("soiled", "2025-06-15", 1)]

    def table(name):
        return list(csv.DictReader(io.StringIO(run("pvsoil", "export", "--db", target, "--table", name).stdout)))

    assert [(row["t_air"], row["poa"]) for row in table("records")] == [("-5.5", "948.0"), ("", "")]
    assert table("events")[0]["note"] == "'=1+1"
    run("pvsoil", "export", "--db", target, "--table", "records", "--format", "parquet", "-o", tmp_path / "r.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "r.parquet").to_pylist() == [first, second]
    answer = json.loads(run("pvsoil", "analyze", "--db", target, "--station", "roof", "--format", "json").stdout)
    assert answer["daily"] == export(target, "daily")


def test_an_archive_that_is_not_there_is_not_made_by_reading(target):
    for _ in range(2):
        with pytest.raises(UserError, match="no archive"):
            open_archive(target)


def test_the_pages_are_served_from_it(archive, target, tmp_path):
    deliver(archive, "roof", record(1))
    with Server(tmp_path, target) as server, httpx.Client(base_url=server.url, trust_env=False) as web:
        assert web.get("/api/stations").json()[0]["sr"] == pytest.approx(0.95065, abs=1e-4)
        assert web.get("/api/stations/roof/days/2025-06-15").json()["time"] == [NOON]
        for path in ("/", "/stations/roof", "/metrics", "/api/stations/roof/daily", "/api/stations/roof/records.csv"):
            assert "roof" in web.get(path).raise_for_status().text


@pytest.mark.parametrize("kind", ENTERED, ids=lambda kind: kind.name)
@pytest.mark.parametrize(("text", "words"), [('{"v":2}', "newer pvsoil"), ("[", "is damaged")])
def test_an_entry_that_cannot_be_read_is_refused(kind, text, words):
    with pytest.raises(UserError, match=words):
        kind.read(text)


def test_a_cache_that_cannot_be_read_is_made_again(archive):
    deliver(archive, "roof", record(1), record(2, NOON + DAY))
    before, hours = daily(archive), list(current_hours(Logbook(archive, "roof")))
    for kinds in (["hours"], ["day", "month", "summary", "attention", "headline", "runs"]):
        archive.put([Document(kind, "roof", key, "[7]") for kind in kinds for key in archive.keyed(kind, "roof")])
        assert list(current_hours(Logbook(archive, "roof"))) == hours
    assert (views.fleet(archive, 5).rows, views.summary(archive, "roof").sr) == ([], None)
    assert (daily(archive), views.fleet(archive, 5).rows[0].sr) == (before, before[-1].sr)


def test_what_is_stored_after_the_hosts_clock_was_ahead_holds(archive, monkeypatch):
    clock, weaker = HostClock(monkeypatch), INFO["cells"] | {"soiled": {"isc_stc": 0.14, "alpha": 0.0005}}
    deliver(archive, "roof", record(1))
    clock.now += YEAR
    deliver(archive, "roof", record(2), info=INFO | {"cells": weaker})
    catch_up(archive, outdated(archive))
    clock.now -= YEAR - 10
    deliver(archive, "roof", record(3))
    (row,) = daily(archive)
    assert (row.n, row.sr_measured, stations(archive)[0].seen) == (3, 0.95065, clock.now)
