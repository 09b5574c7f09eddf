"""What users have stored must open, whole, in every later release. Never change a folder here; add one."""

import shutil
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

import pytest
from clickhouse_driver import Client

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, current_analysis, outdated
from pvsoil.aggregates.stored_climate import stored_climate
from pvsoil.archive import open_archive
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.gaps import find_gaps
from pvsoil_station.posix.inbox import Inbox
from tests.support.pipeline import clickhouse_url, export
from tests.support.station import NOON, Bench, Sky

V1 = Path(__file__).with_name("v1")
SECOND = Path(__file__).with_name("82d39e5")  # written by the release of that commit


def loaded_into_sqlite(folder, tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.executescript((folder / "archive.sql").read_text())
    return str(tmp_path / "a.db")


def loaded_into_clickhouse(folder, shard):
    database = "test_" + uuid.uuid4().hex
    with Client("127.0.0.1", shard.port) as client:
        dump = (folder / "clickhouse.sql").read_text().splitlines()
        for statement in (f"CREATE DATABASE {database}", f"USE {database}", *dump):
            client.execute(statement.removesuffix(";"))
    return clickhouse_url([shard], database)


def test_a_version_1_state_folder_opens(tmp_path):
    shutil.copytree(V1 / "state", tmp_path / "state")
    bench = Bench(tmp_path / "state", Sky(soiled=1.02), NOON + 86400)
    assert bench.sample()["sr"] == pytest.approx(1, abs=1e-4)
    assert [record["seq"] for record in bench.wire.records] == [8]  # the only one that had no ack
    assert [entry["seq"] for entry in bench.station.journal.entries(0)] == list(range(1, 9))


def test_a_version_1_sqlite_archive_opens(tmp_path):
    check_archive(loaded_into_sqlite(V1, tmp_path))


def test_a_version_1_clickhouse_archive_opens(shards):
    check_archive(loaded_into_clickhouse(V1, shards[0]))


def test_a_version_1_log_opens(tmp_path):
    """Days of 0.16 A cells, an import that was undone, modules after a `replace`, an exclusion, and a new name."""
    loaded_into_sqlite(V1.with_name("log-v1"), tmp_path)
    rows = export(tmp_path / "a.db", "daily")
    assert [(row["station"], row["date"][-2:], row["sr_measured"], row["n"]) for row in rows] == [
        ("yard", "15", 0.95065, 2),
        ("yard", "20", 0.9, 1),
    ]
    assert len(export(tmp_path / "a.db", "records")) == 5


def test_a_calibration_with_its_history_opens(tmp_path):
    shutil.copytree(V1.with_name("log-v1") / "state", tmp_path / "state")
    bench = Bench(tmp_path / "state", time=NOON + 9 * 86400)
    assert bench.sample()["pairs"]["soiled"]["k"] == pytest.approx(1.02, abs=1e-4)
    bench.command(command="retract", times=[])
    assert bench.sample()["pairs"]["soiled"]["k"] == pytest.approx(0.9, abs=1e-4)


def test_a_state_folder_of_82d39e5_opens(tmp_path):
    """With a calibration, a mended clock, a washer, an unfinished resend, and an event in the inbox."""
    shutil.copytree(SECOND / "state", tmp_path / "state")
    bench = Bench(tmp_path / "state", Sky(soiled=1.02), NOON + 9600, washer={"pin": 22})
    Inbox(bench.folder.inbox, bench.station).drain()
    assert bench.sample()["pairs"]["soiled"]["k"] == pytest.approx(1.02, abs=1e-4)
    assert bench.station.health()["washer"]["last"] == NOON - 2600
    assert [record["time"] - NOON for record in bench.wire.records] == [0, 600, 8400]
    assert [event["event"] for event in bench.wire.events] == ["wash_ref", "calibrate", "wash_array"]
    assert next(bench.station.journal.entries(0))["time"] == NOON - 3600


@pytest.fixture(params=["sqlite", "clickhouse"])
def second(request, tmp_path):
    """The archive of 82d39e5, with every kind of document that it wrote, brought up to date as a collector does."""
    if request.param == "sqlite":
        db = loaded_into_sqlite(SECOND, tmp_path)
    else:
        db = loaded_into_clickhouse(SECOND, request.getfixturevalue("shards")[0])
    with open_archive(db, create=True) as archive:
        assert len(views.fleet(archive, 9).rows) == 4
        catch_up(archive, outdated(archive))
        yield archive


def day_of(archive, station):
    (row,) = views.period(archive, station, "2000", "2100").daily
    assert [row] == current_analysis(archive, station).daily
    return row.n, row.rain, row.sr_measured


def log_of(archive, station):
    return sorted((row.event, row.retracted) for row in views.log_rows(Logbook(archive, station)))


def test_an_archive_of_82d39e5_opens(second):
    # Two imports that share rows and an event, of which the first is undone.
    assert day_of(second, "files") == (5, 5, 0.9)
    assert log_of(second, "files") == [("import", False), ("import", True), ("retract", False), ("wash_ref", False)]
    assert Logbook(second, "files").event_entries[0].id == "x86252d92"
    assert stored_climate(Logbook(second, "files")).rain_mm.sum() == 65
    # Two stations sent as shed, and one was moved out and retired. The other has a gap, an exclusion and a branch.
    assert (day_of(second, "shed"), day_of(second, "yard")) == ((3, 2, 0.95065), (1, 1, 0.76052))
    assert [(gap.first, gap.last) for gap in find_gaps(Logbook(second, "shed"))] == [(2, 3)]
    fleet = {row.station: row for row in views.fleet(second, 9).rows}
    assert (fleet["yard"].retired, fleet["files"].plant, len(second.rejects())) == (True, "mesa", 1)
    assert "silent" in [alert.kind for alert in fleet["shed"].alerts]
    assert views.live(second, "shed").status == "online"
    assert Logbook(second, "roof").settings.cells["soiled"].isc_stc == 0.16


def test_a_station_that_82d39e5_counted_twice_after_a_change_of_id_comes_right(second):
    assert day_of(second, "roof") == (3, 3, 0.95065)
    assert [event.kind for event in Logbook(second, "roof").events] == ["wash_array", "note"]


def check_archive(db):
    assert [(row["poa"], row["flags"]) for row in export(db, "records")] == [(948.0, []), (None, ["unsteady"])]
    assert export(db, "events")[0]["note"] == "kept"
    assert export(db, "daily")[0]["sr_measured"] == 0.95065
