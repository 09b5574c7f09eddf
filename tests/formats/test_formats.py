"""What users have stored must open, whole, in every later release. Never change a folder here; add one."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from clickhouse_driver import Client

from tests.support.pipeline import ClickHouse, clickhouse_url, export
from tests.support.station import NOON, Bench, Sky

V1 = Path(__file__).with_name("v1")


def test_a_version_1_state_folder_opens(tmp_path):
    shutil.copytree(V1 / "state", tmp_path / "state")
    bench = Bench(tmp_path / "state", Sky(soiled=1.02), NOON + 86400)
    assert bench.sample()["sr"] == pytest.approx(1, abs=1e-4)
    assert [record["seq"] for record in bench.wire.records] == [8]  # the only one that had no ack
    assert [entry["seq"] for entry in bench.station.journal.entries(0)] == list(range(1, 9))


def test_a_version_1_sqlite_archive_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.executescript((V1 / "archive.sql").read_text())
    check_archive(tmp_path / "a.db")


def test_a_version_1_clickhouse_archive_opens(tmp_path):
    with ClickHouse(tmp_path) as shard, Client("127.0.0.1", shard.port) as client:
        for statement in (V1 / "clickhouse.sql").read_text().splitlines():
            client.execute(statement.removesuffix(";"))
        check_archive(clickhouse_url([shard], "default"))


def test_a_version_1_log_opens(tmp_path):
    """Days of 0.16 A cells, an import that was undone, modules after a `replace`, an exclusion, and a new name."""
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.executescript((V1.with_name("log-v1") / "archive.sql").read_text())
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


def check_archive(db):
    assert [(row["poa"], row["flags"]) for row in export(db, "records")] == [(948.0, []), (None, ["unsteady"])]
    assert export(db, "events")[0]["note"] == "kept"
    assert export(db, "daily")[0]["sr_measured"] == 0.95065
