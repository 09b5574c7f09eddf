"""Restored cards, replaced archives and brokers that hold things back, with the real programs."""

import json
import os
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
from clickhouse_driver import Client

from pvsoil.aggregates.refresh import refresh_now
from pvsoil.archive import ArchiveReplaced, open_archive
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from tests.support.pipeline import (
    INFO,
    ClickHouse,
    Collector,
    Server,
    clickhouse_url,
    deliver,
    message,
    record,
    spooled,
    station_process,
    stored,
)
from tests.support.programs import run
from tests.support.servers import Listener, wait_until
from tests.support.station import NOON, Bench, write_config
from tests.support.strict_broker import StrictBroker


def send(bus, *records, station="roof"):
    """Waits for the ack."""
    bus.publish(f"pvsoil/{station}/records", message(*records))
    last = records[-1]["seq"]
    wait_until(lambda: any(ack["last"] == last for ack in bus.payloads(f"pvsoil/{station}/ack")), "the ack")


def test_all_that_a_station_sends_from_a_restored_card_is_kept_once(archive, target, tmp_path):
    def work(bench, kind):
        bench.run(130).station.log_event(kind, None)
        for batch in bench.run(200).wire.payloads("records") * 2:
            assert deliver(archive, "roof", *batch["records"], stream=batch["stream"])
        bench.folder.close()
        return {(seq, moment) for _, seq, moment in spooled(bench.path)}

    sent = work(Bench(tmp_path / "card"), "wash_ref")
    for hours, name in enumerate(("first", "second", "third"), 1):
        shutil.copytree(tmp_path / "card", tmp_path / name)
        sent |= work(Bench(tmp_path / name, time=NOON + 3600 * hours), "wash_both")
    assert sorted((seq, moment) for _, seq, moment in stored(target, "roof")) == sorted(sent)
    assert [event.kind for event in Logbook(archive, "roof").events] == ["wash_ref"] + ["wash_both"] * 3
    assert len(Logbook(archive, "roof").readings()) == len(sent) - 4


def delete(db, backup):
    os.remove(db)


def move_over(db, backup):
    os.replace(backup, db)


def copy_over(db, backup):
    shutil.copyfile(backup, db)


def delete_log(db, backup):
    os.remove(db + "-wal")


@pytest.mark.parametrize("mishap", [delete, move_over, copy_over, delete_log])
def test_a_collector_whose_file_is_swapped_stops_and_says_why(mosquitto, tmp_path, mishap):
    with Collector(tmp_path, mosquitto.url) as collector, Listener(mosquitto.port) as bus:
        send(bus, record(1))
        with open_archive(collector.db) as archive:
            archive.backup(backup := tmp_path / "backup.db")
        send(bus, record(2))
        mishap(collector.db, backup)
        bus.publish("pvsoil/roof/records", message(record(3)))
        assert collector.child.wait(30) == 2
        assert [ack["last"] for ack in bus.payloads("pvsoil/roof/ack")] == [1, 2]
        assert "pvsoil restore" in collector.log
        assert "while in use" in wait_until(lambda: bus.payloads("pvsoil/_archive/alert"), "the alert")[0]["message"]
    if mishap is copy_over:
        assert Path(collector.db).read_bytes() == backup.read_bytes()


def test_a_collector_whose_database_is_dropped_stops_too(mosquitto, tmp_path, cluster, shards):
    with Collector(tmp_path, mosquitto.url, cluster) as collector, Listener(mosquitto.port) as bus:
        send(bus, record(1))
        run("pvsoil", "migrate", "--from", cluster, "--to", tmp_path / "backup.db")
        for shard in shards:
            Client("127.0.0.1", shard.port).execute(f"DROP DATABASE {cluster.rpartition('/')[2]}")
        bus.publish("pvsoil/roof/records", message(record(2)))
        assert collector.child.wait(30) == 2
        assert (len(bus.payloads("pvsoil/roof/ack")), "dropped or replaced" in collector.log) == (1, True)
    run("pvsoil", "restore", "--db", cluster, tmp_path / "backup.db")
    assert stored(cluster, "roof") == [("s1", 1, NOON)]


def test_a_server_confirms_no_entry_into_an_archive_that_is_gone(tmp_path):
    def log(note):
        return web.post("/api/stations/roof/log", json={"event": "note", "note": note}).status_code

    def notes():
        with open_archive(db) as archive:
            return [event.note for event in Logbook(archive, "roof").events]

    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive:
        deliver(archive, "roof", record(1))
        archive.backup(backup := tmp_path / "backup.db")
    server = Server(tmp_path, db, env=os.environ | {"PVSOIL_TOKEN": "t"})
    with server, httpx.Client(base_url=server.url, headers={"Authorization": "Bearer t"}, trust_env=False) as web:
        assert log("first") == 200
        os.remove(db)
        assert (log("nowhere"), web.get("/api/stations").status_code) == (503, 503)
        run("pvsoil", "restore", "--db", db, backup)
        assert (log("restored"), notes()) == (200, ["restored"])
        for suffix in ("", "-wal", "-shm"):
            Path(db + suffix).unlink(missing_ok=True)
        run("pvsoil", "restore", "--db", db, backup)
        assert (log("restored again"), notes()) == (200, ["restored again"])
        copy_over(db, backup)
        assert [log("overwritten"), log("still")] == [503, 503]
    assert Path(db).read_bytes() == backup.read_bytes()


def test_no_command_confirms_an_entry_into_an_archive_that_was_replaced(archive, target, tmp_path, request):
    deliver(archive, "roof", record(1))
    if "://" in target:
        for shard in request.getfixturevalue("shards"):
            Client("127.0.0.1", shard.port).execute(f"DROP DATABASE {target.rpartition('/')[2]}")
    else:
        for suffix in ("", "-wal", "-shm"):
            os.remove(target + suffix)
    with open_archive(target, create=True) as new:
        deliver(new, "roof", record(1))
        with pytest.raises(ArchiveReplaced):
            corrections.add_event(Logbook(archive, "roof"), "wash_ref", None, None, "command", False)


def test_checkpoints_by_other_programs_are_not_taken_for_a_swap(tmp_path):
    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive, closing(sqlite3.connect(db)) as other:
        for first, mode in enumerate(["PASSIVE", "TRUNCATE", "RESTART", "PASSIVE", "FULL"] * 2):
            assert deliver(archive, "roof", *(record(100 * first + seq) for seq in range(100)))
            other.execute(f"PRAGMA wal_checkpoint({mode})")
            archive.check_identity()


@pytest.mark.parametrize("made_by", ["pvsoil", "sqlite", "cp"])
def test_a_backup_beside_an_old_log_is_refused_until_it_is_restored(tmp_path, made_by):
    live, backup, db = tmp_path / "live.db", tmp_path / "backup.db", tmp_path / "a.db"
    with open_archive(str(live), create=True) as archive, closing(sqlite3.connect(live)) as other:
        deliver(archive, "roof", record(1))
        other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if made_by == "sqlite":
            with closing(sqlite3.connect(backup)) as copy:
                other.backup(copy)
        else:
            archive.backup(backup) if made_by == "pvsoil" else shutil.copyfile(live, backup)
        deliver(archive, "roof", *map(record, range(2, 200)))
        if made_by == "cp":
            other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            deliver(archive, "roof", record(200))
        for suffix in ("", "-wal"):  # as a power cut leaves them
            shutil.copyfile(f"{live}{suffix}", f"{db}{suffix}")
            shutil.copyfile(f"{live}{suffix}", f"{tmp_path}/whole.db{suffix}")
    assert len(stored(tmp_path / "whole.db", "roof")) >= 199
    shutil.copyfile(backup, db)
    assert "belongs to another file" in run("pvsoil", "export", "--db", db, "--table", "events", status=2).stderr
    run("pvsoil", "restore", "--db", db, backup)
    assert stored(db, "roof") == [("s1", 1, NOON)]


def test_after_a_restore_the_station_is_asked_for_what_came_since_the_backup(mosquitto, tmp_path):
    write_config(tmp_path, "[sampling]\nsample_s = 30\noversample = 1")
    start = ["--speed", "600"]
    with Collector(tmp_path, mosquitto.url) as collector, Listener(mosquitto.port, "pvsoil/+/ack") as bus:

        def acked(seq):
            wait_until(lambda: any(ack["last"] >= seq for ack in bus.payloads("pvsoil/roof/ack")), "the acks")

        with station_process(tmp_path, mosquitto.url, *start, "--start", hours_ago(2)):
            acked(3)
            with open_archive(collector.db) as archive:
                archive.backup(tmp_path / "backup.db")
            acked(len(stored(collector.db, "roof")) + 10)
        assert "in use" in run("pvsoil", "restore", "--db", collector.db, tmp_path / "backup.db", status=2).stderr
        collector.stop()
        before = stored(collector.db, "roof")
        kept = run("pvsoil", "restore", "--db", collector.db, tmp_path / "backup.db").stdout.split("--from ")[1]
        assert stored(kept.split()[0], "roof") == before != stored(collector.db, "roof")
        collector.start()
        run("pvsoil-station", "event", "wash_ref", "--emulate", "--state-dir", "state", cwd=tmp_path)
        write_config(tmp_path, "[sampling]\nsample_s = 1\nrecord_s = 1\noversample = 1")
        with station_process(tmp_path, mosquitto.url):
            wait_until(lambda: set(before) <= set(stored(collector.db, "roof")), "the resend")


@pytest.mark.parametrize("killed", [False, True], ids=["while running", "after a kill"])
def test_an_archive_that_cannot_be_written_raises_an_alert_and_clears_it(mosquitto, tmp_path, killed):
    with Collector(tmp_path, mosquitto.url) as collector, Listener(mosquitto.port) as bus:
        with closing(sqlite3.connect(collector.db, isolation_level=None)) as other:
            for table in ("records", "documents"):
                refusal = "BEGIN SELECT RAISE(ABORT, 'disk is full'); END"
                other.execute(f"CREATE TRIGGER full_{table} BEFORE INSERT ON {table} {refusal}")
            bus.publish("pvsoil/roof/records", message(record(1)))
            (raised,) = wait_until(lambda: bus.payloads("pvsoil/_archive/alert"), "the alert")
            assert ("disk is full" in raised["message"], bus.payloads("pvsoil/roof/ack")) == (True, [])
            if killed:
                collector.kill()
            other.executescript("DROP TRIGGER full_records; DROP TRIGGER full_documents")
        if killed:
            collector.start()
        send(bus, record(1))
        wait_until(lambda: bus.payloads("pvsoil/_archive/alert")[-1]["state"] == "cleared", "the alert to clear")
        assert bus.payloads("pvsoil/_archive/alert")[-1]["since"] == raised["since"]
        wait_until(lambda: bus.texts("pvsoil/_archive/ack")[-1] == "", "the broker to forget it")


def hours_ago(hours):
    return datetime.fromtimestamp(time.time() - 3600 * hours, UTC).isoformat()


def test_the_collector_passes_a_retraction_on_and_clears_a_retired_stations_advice(mosquitto, tmp_path, target):
    with Collector(tmp_path, mosquitto.url, target), Listener(mosquitto.port) as bus, open_archive(target) as archive:
        bus.publish("pvsoil/roof/info", INFO)
        bus.publish("pvsoil/roof/health", {"retracted": [], "disk": {"spool_used": 0.9}})
        send(bus, record(1), {"seq": 2, "time": NOON - 60, "event": "calibrate"})
        wait_until(lambda: bus.payloads("pvsoil/roof/estimate") and bus.payloads("pvsoil/roof/alert"), "the estimate")
        book = Logbook(archive, "roof")
        corrections.retract(book, book.entries()[0].id, None, "command")
        (command,) = wait_until(lambda: bus.payloads("pvsoil/roof/cmd"), "the command")
        assert (command["command"], command["times"]) == ("retract", [NOON - 60])
        corrections.retire(book, None, "command")
        wait_until(lambda: bus.texts("pvsoil/roof/estimate")[-1] == "", "the retained advice to go")
        assert [(each["kind"], each["state"]) for each in bus.payloads("pvsoil/roof/alert")] == [
            ("backlog", "raised"),
            ("backlog", "cleared"),
        ]


def test_settings_arrive_where_no_retained_message_reaches_a_wildcard(mosquitto, tmp_path):
    names, new = [f"s{index}" for index in range(20)], INFO | {"station": {"label": "new"}}
    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive:
        for name in names[:10]:
            deliver(archive, name, record(1))
        with StrictBroker(mosquitto.port) as door, Listener(mosquitto.port, "pvsoil/+/ack") as bus:
            for name in names:
                bus.publish(f"pvsoil/{name}/info", new, retain=True)
            with Collector(tmp_path, door.url, db):
                for name in names[5:]:  # some are known and silent, some known, and some new
                    send(bus, record(2), station=name)
                wait_until(lambda: list(map(json.loads, archive.current("info").values())) == [new] * 20, "settings")
        assert door.offences == []


@pytest.mark.parametrize("down", [0, 1])
def test_with_a_shard_down_the_others_go_on(mosquitto, tmp_path, down):
    names = ["s0", "s4"]  # on the first shard and on the second
    with ClickHouse(tmp_path) as first, ClickHouse(tmp_path) as second, Listener(mosquitto.port) as bus:
        with open_archive(url := clickhouse_url([first, second]), create=True) as archive:
            for name in names:
                deliver(archive, name, record(1))
            refresh_now(archive, *names)
        (first, second)[down].kill()
        lost, up = names[down], names[1 - down]
        with Collector(tmp_path, mosquitto.url, url, "--fault-after", "0"), Server(tmp_path, url) as server:
            bus.publish(f"pvsoil/{lost}/records", message(record(2)))
            bus.publish(f"pvsoil/{up}/health", {"faults": {"poa": "open"}})
            send(bus, record(2, NOON + 86400), station=up)
            wait_until(lambda: bus.payloads(f"pvsoil/{up}/alert") and bus.payloads("pvsoil/_archive/alert"), "alerts")
            with httpx.Client(base_url=server.url, trust_env=False) as web:
                wait_until(lambda: web.get(f"/api/stations/{up}").json()["date"] == "2025-06-16", "the aggregates")
                assert [row["station"] for row in web.get("/api/stations").json()] == [up]
                assert web.get(f"/api/stations/{lost}").status_code == 503
                assert "cannot be reached" in web.get("/").text
                assert "pvsoil_shards_down 1" in web.get("/metrics").text
            assert bus.payloads(f"pvsoil/{lost}/ack") == []
        assert "left out" in run("pvsoil", "export", "--db", url, "--table", "events").stderr
        assert "Not all" in run("pvsoil", "migrate", "--from", url, "--to", tmp_path / "a.db", status=2).stderr
