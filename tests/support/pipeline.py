"""The product's own processes, and what a user can see of an archive."""

import json
import os
from pathlib import Path

import pytest

from pvsoil.aggregates.refresh import refresh_now
from pvsoil.archive import open_archive
from pvsoil.archive.packing import as_records
from pvsoil.archive.rows import Batch, Run, StoredEvent
from pvsoil.collector.intake import Intake
from pvsoil.logbook.book import Logbook
from pvsoil_station.core.spool import Reader, Spool
from tests.support.portable import CELL, NOON, SITE, MemoryFiles
from tests.support.programs import BIN, need_program, run
from tests.support.servers import Process, free_port, listening, wait_until

INFO = {"v": 1, "site": SITE, "cells": {"ref": CELL, "soiled": CELL}}


def record(seq, time=None, **fields):
    values = {"isc_ref": 0.152, "isc_soiled": 0.145, "t_ref": 45.0, "t_soiled": 52.0, "poa": 948.0}
    return {"seq": seq, "time": NOON + 60 * (seq - 1) if time is None else time} | values | fields


def message(*records, stream="s1"):
    return {"v": 1, "stream": stream, "records": list(records)}


class Collector(Process):
    def __init__(self, folder, broker_url, db=None, *flags, **options):
        self.db = str(db or Path(folder) / "pvsoil.db")
        command = [BIN / "pvsoil", "collect", "--broker", broker_url, "--db", self.db, *flags]
        super().__init__(command, Path(folder) / f"collector-{id(self)}.log", **options)

    def start(self, wait=True):
        before = self.log.count("collecting") if self.log_path.exists() else 0
        super().start()
        if wait:
            wait_until(lambda: self.log.count("collecting") > before or self.child.poll() is not None, "the collector")
            assert self.child.poll() is None, self.log
        return self


def station_process(folder, broker_url, *flags):
    """Runs on `folder`/station.toml and `folder`/state."""
    command = [BIN / "pvsoil-station", "run", "--emulate", "--broker", broker_url, "--state-dir", "state", *flags]
    return Process(command, Path(folder) / "station.log", cwd=folder)


def export(db, table, *flags):
    return json.loads(run("pvsoil", "export", "--db", db, "--table", table, "--format", "json", *flags).stdout)


def stored(db, station):
    """(stream, seq, time) of every record and event."""
    with open_archive(str(db)) as archive:
        book = Logbook(archive, station)
        records = [(stream, seq, time) for chunk in book.records(raw=True) for time, stream, seq, _, _ in chunk]
        return sorted(records + [(event.stream, event.seq, event.time) for event in book.stored_events])


def spooled(state):
    """The same, from a copy of a station's spool."""
    spool = Spool(MemoryFiles({path.name: path.read_bytes() for path in (state / "spool").iterdir()}), 10**9, print)
    entries = map(json.loads, iter(Reader(spool, 0).next, None))
    return [(spool.stream, entry["seq"], entry["time"]) for entry in entries]


def resident_mb(pid, key="VmRSS"):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) / 1000


class ClickHouse(Process):
    def __init__(self, folder):
        self.port = free_port()
        home = Path(folder) / f"clickhouse-{self.port}"
        home.mkdir()
        (home / "config.xml").write_text(
            f"<yandex><logger><level>warning</level><console>1</console></logger><tcp_port>{self.port}</tcp_port>"
            f"<listen_host>127.0.0.1</listen_host><listen_reuse_port>0</listen_reuse_port><path>{home}/</path>"
            "<mark_cache_size>5368709120</mark_cache_size><users_config>users.xml</users_config>"
            "<timezone>UTC</timezone></yandex>"
        )
        (home / "users.xml").write_text(
            "<yandex><profiles><default/></profiles><quotas><default/></quotas><users><default><password/>"
            "<networks><ip>127.0.0.1</ip></networks><profile>default</profile><quota>default</quota>"
            "</default></users></yandex>"
        )
        command = [need_program("clickhouse-server"), f"--config-file={home}/config.xml"]
        super().__init__(command, home / "log", env=os.environ | {"CLICKHOUSE_WATCHDOG_ENABLE": "0"})

    def start(self):
        super().start()
        wait_until(lambda: listening(self.port) or self.child.poll() is not None, "ClickHouse")
        assert self.child.poll() is None, self.log
        return self


def clickhouse_url(shards, database="pvsoil"):
    return "clickhouse://" + ",".join(f"127.0.0.1:{shard.port}" for shard in shards) + "/" + database


def deliver(archive, station, *records, stream="s1", info=INFO):
    """Stores records as the collector does, without a broker. Returns the acknowledgements."""
    intake = Intake(archive)
    if info:
        intake.hear(station, "info", json.dumps(info).encode())
    intake.hear(station, "records", json.dumps(message(*records, stream=stream)).encode())
    return [json.loads(payload) for _, payload in intake.commit()]


def store_readings(archive, readings, settings, events=()):
    """As `pvsoil import` does, without the files."""
    station = settings.id
    logged = [StoredEvent(station, "e", seq, e.time, e.kind, e.note or "", "") for seq, e in enumerate(events)]
    runs = [Run(station, "s", records) for records in as_records(readings)]
    archive.store(Batch(runs, logged, infos={station: json.dumps(settings.info())}))
    refresh_now(archive, station)


class Server(Process):
    def __init__(self, folder, db, *flags, **options):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        command = [BIN / "pvsoil", "serve", "--db", db, "--port", self.port, *flags]
        super().__init__(command, Path(folder) / f"serve-{self.port}.log", **options)

    def start(self):
        super().start()
        wait_until(lambda: listening(self.port) or self.child.poll() is not None, "the server")
        assert self.child.poll() is None, self.log
        return self


# For tests of what lies above the archive: their runs on ClickHouse are left to `make test-slow`.
clickhouse_is_slow = pytest.mark.parametrize(
    "target", ["sqlite", pytest.param("clickhouse", marks=pytest.mark.slow)], indirect=True
)
