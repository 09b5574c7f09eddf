"""The archive on ClickHouse servers. Each station lives on one shard, which the client chooses by its name.

So the servers need no cluster settings, and a shard that is down holds up only its own stations.
"""

import logging
import os
import re
import secrets
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import unquote, urlsplit

from clickhouse_driver import Client, errors

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.sun import DAY_S

from .base import FORMAT_VERSION, LAST_KEY, QUARANTINE_ROWS, Archive, ArchiveError, check_version
from .clickhouse_sql import QUERIES, SEQ_BLOCK, SETTINGS, SYNCED, TABLES
from .rows import Batch, Document, Reject, StationState, StoredEvent, StoredRecord

logging.getLogger("clickhouse_driver").setLevel(logging.CRITICAL)  # it logs a traceback for every error that it raises
_UNKNOWN_DATABASE, _UNKNOWN_TABLE = 81, 60
_REST_S = 2.0  # after a failure, so that a shard that does not answer cannot slow the others' acknowledgements
Tables = dict[str, list[tuple[Any, ...]]]


class _Shard:
    def __init__(self, address: str, database: str, place: tuple[int, int], create: bool, **login: Any) -> None:
        parts = urlsplit("//" + address)
        if not parts.hostname:
            raise ValueError
        self.address, self._database, self._place, self._create = address, database, place, create
        self.client = Client(parts.hostname, parts.port, connect_timeout=2, send_receive_timeout=60, **login)
        self.id = ""
        self._failure = ("", 0.0)

    def execute(self, sql: str, values: Any = None) -> Any:
        if time.monotonic() < self._failure[1]:
            raise ArchiveError(self._failure[0])
        try:
            if not self.id:
                self._open()
            return self.client.execute(sql, values)
        except (errors.Error, OSError, EOFError) as error:
            self.client.disconnect()
            reason = " ".join(str(error).split("Stack trace")[0].split())[:300]
            self._failure = (f"ClickHouse at {self.address} failed: {reason}", time.monotonic() + _REST_S)
            raise ArchiveError(self._failure[0]) from None

    def _open(self) -> None:
        try:
            self.client.execute(f"USE {self._database}")
            rows = self.client.execute(QUERIES["meta"])
        except errors.ServerException as error:
            if error.code not in (_UNKNOWN_DATABASE, _UNKNOWN_TABLE):
                raise
            rows = []
        if not rows and not self._create:
            raise UserError(f"There is no archive in database {self._database} at {self.address}.")
        if not rows:
            self.client.execute(f"CREATE DATABASE IF NOT EXISTS {self._database}")
            self.client.execute(f"USE {self._database}")
            synced = SYNCED if self.client.connection.server_info.version_major >= 21 else ""
            for name, definition in TABLES.items():
                self.client.execute(f"CREATE TABLE IF NOT EXISTS {name} {definition}{SETTINGS}{synced}")
            self.client.execute("INSERT INTO meta VALUES", [(FORMAT_VERSION, *self._place, secrets.token_hex(6))])
            rows = self.client.execute(QUERIES["meta"])
        check_version(max(row[0] for row in rows), f"The archive at {self.address}")
        if tuple(rows[0][1:3]) != self._place:
            raise UserError(
                f"{self.address} is shard {rows[0][1] + 1} of {rows[0][2]}. List the shards as when the archive was"
                " made; `pvsoil migrate` moves it to another number of them."
            )
        self.id = rows[0][3]


class ClickHouseArchive(Archive):
    commit_gap_s = 0.4  # every insert makes a part, which the server must merge
    commit_messages = 4000

    def __init__(self, url: str, create: bool) -> None:
        scheme, _, rest = url.partition("://")
        login, _, rest = rest.rpartition("@")
        hosts, _, database = rest.partition("/")
        user, _, password = (unquote(part) for part in login.partition(":"))
        database, addresses = database or "pvsoil", hosts.split(",")
        secret = password or os.environ.get("PVSOIL_CLICKHOUSE_PASSWORD", "")
        try:
            if not re.fullmatch(r"[A-Za-z_]\w*", database, re.ASCII):
                raise ValueError
            options = {"user": user or "default", "password": secret, "secure": scheme == "clickhouses"}
            self._shards = [
                _Shard(at, database, (i, len(addresses)), create, **options) for i, at in enumerate(addresses)
            ]
        except ValueError:
            raise UserError(
                "Write the archive's URL as clickhouse://[USER@]HOST:PORT[,HOST:PORT...]/DATABASE."
            ) from None
        self._name = f"{scheme}://{hosts}/{database}"
        self._shards[0].execute("SELECT 1")  # the others may be down, and are opened when they are needed
        for shard in self._shards[1:] if create else ():
            try:
                shard.execute("SELECT 1")
            except ArchiveError as error:
                logging.getLogger(__name__).warning("%s", error)
        self.group = "pvsoil-" + self._shards[0].id

    def __str__(self) -> str:
        return self._name

    def close(self) -> None:
        for shard in self._shards:
            shard.client.disconnect()

    def _shard(self, station: str) -> _Shard:
        return self._shards[zlib.crc32(station.encode()) % len(self._shards)]

    def _of(self, query: str, station: str, **values: Any) -> list[Any]:
        return list(self._shard(station).execute(QUERIES[query], {"station": station, **values}))

    def _of_all(self, query: str, stations: Sequence[str] | None = None, **values: Any) -> list[Any]:
        shards: Iterable[_Shard] = self._shards if stations is None else {self._shard(name) for name in stations}
        values |= {"all": int(stations is None), "stations": ("", "", *(stations or ()))}
        return [row for shard in shards for row in shard.execute(QUERIES[query], values)]

    def store(self, batch: Batch) -> None:
        now = time.time_ns()
        # The marks of change come last, so that whoever sees one also sees the rows. A retry writes them all again.
        order = ("records", "events", "documents", "quarantine", "spans", "seen", "stations")
        inserts: dict[_Shard, Tables] = defaultdict(lambda: {table: [] for table in order})
        version = 2**63 - now
        for station, stream, records in batch.runs:
            tables = inserts[self._shard(station)]
            tables["records"] += [(station, stream, *record, version := version - 1) for record in records]
            spans = Counter((record.time // DAY_S, record.seq // SEQ_BLOCK) for record in records)
            tables["spans"] += [(station, day, stream, block, count) for (day, block), count in spans.items()]
        for event in batch.events:
            inserts[self._shard(event.station)]["events"].append((*event, version := version - 1))
        for station, text in batch.infos.items():
            inserts[self._shard(station)]["documents"].append((*Document("info", station, "", text), now))
        for reject in batch.rejects[-QUARANTINE_ROWS:]:
            inserts[self._shard(reject.station)]["quarantine"].append(reject)
        for station in batch.stations():
            inserts[self._shard(station)]["stations"].append((station, 1))
            inserts[self._shard(station)]["seen"].append((station, batch.seen))
        failures = {}
        for shard, tables in inserts.items():
            try:
                self._insert(shard, tables, now)
            except ArchiveError as error:
                failures[shard] = str(error)
        if failures:
            names = batch.stations() | {reject.station for reject in batch.rejects}
            raise ArchiveError("; ".join(failures.values()), {name for name in names if self._shard(name) in failures})

    def _insert(self, shard: _Shard, tables: Tables, now: int) -> None:
        if rejects := tables["quarantine"]:  # a ring, since rows cannot be deleted cheaply
            slot = next(iter(shard.execute(QUERIES["next_slot"])), [0])[0]
            tables["quarantine"] = [((slot + i) % QUARANTINE_ROWS, *row, now + i) for i, row in enumerate(rejects)]
        for table, rows in tables.items():
            if rows:
                shard.execute(f"INSERT INTO {table} VALUES", rows)

    def states(self, names: Sequence[str] | None = None) -> list[StationState]:
        revisions, seen = self._of_all("revisions", names), dict(self._of_all("seen", names))
        return sorted(StationState(name, revision, seen.get(name, 0)) for name, revision in revisions)

    def day_versions(self, station: str) -> dict[int, int]:
        return dict(self._of("day_versions", station))

    def day_records(self, station: str, first_day: int, last_day: int) -> list[StoredRecord]:
        records = []
        times = {"start": first_day * DAY_S, "end": (last_day + 1) * DAY_S}
        for stream, low, high in self._of("blocks", station, first=first_day, last=last_day):
            rows = self._of(
                "records", station, stream=stream, first=low * SEQ_BLOCK, last=(high + 1) * SEQ_BLOCK, **times
            )
            records += [
                StoredRecord(moment, stream, seq, shape, bytes.fromhex(data)) for moment, seq, shape, data in rows
            ]
        return records

    def shapes(self, station: str) -> list[str]:
        return [shape for (shape,) in self._of("shapes", station)]

    def stored_events(self, station: str) -> list[StoredEvent]:
        return [StoredEvent(*row) for row in self._of("events", station)]

    def rejects(self) -> list[Reject]:
        return [Reject(*row[1:]) for row in sorted(self._of_all("rejects"))[-QUARANTINE_ROWS:]]

    def put(self, documents: Sequence[Document]) -> None:
        now = time.time_ns()
        for shard in self._shards:
            if rows := [(*item, now + i) for i, item in enumerate(documents) if self._shard(item.station) is shard]:
                shard.execute("INSERT INTO documents VALUES", rows)

    def keyed(self, kind: str, station: str, first: str = "", last: str = LAST_KEY) -> dict[str, str]:
        return dict(self._of("keyed", station, kind=kind, first=first, last=last))

    def current(self, kind: str, stations: Sequence[str] | None = None) -> dict[str, str]:
        return dict(self._of_all("current", stations, kind=kind))

    def ranked(self, limit: int, offset: int = 0) -> tuple[list[str], int]:
        rows = sorted(self._of_all("ranked", limit=offset + limit))[offset : offset + limit]
        return [text for _, _, text in rows], sum(count for (count,) in self._of_all("headlines"))
