"""The archive on ClickHouse servers. Each station lives on one shard, which the client chooses by its name.

So the servers need no cluster settings, and a shard that is down holds up only its own stations.
"""

import logging
import os
import re
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.sun import DAY_S

from .base import LAST_KEY, QUARANTINE_ROWS, Archive, ArchiveError
from .branches import MARK, Held, new_events, new_runs, trunk
from .clickhouse_shard import Shard
from .clickhouse_sql import QUERIES, SEQ_BLOCK
from .rows import CLOCK_SLACK_S, Batch, Document, Reject, Run, StationState, StoredEvent, StoredRecord

log = logging.getLogger(__name__)
_KEYS_AT_ONCE = 1500  # in one query, whose text may have 256 kB
_ERA = 2**33  # seconds, which reach past the year 2200
Key = tuple[str, str, int]  # station, stream, number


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
                Shard(at, database, (i, len(addresses)), create, **options) for i, at in enumerate(addresses)
            ]
        except ValueError:
            raise UserError(
                "Write the archive's URL as clickhouse://[USER@]HOST:PORT[,HOST:PORT...]/DATABASE."
            ) from None
        self._name = f"{scheme}://{hosts}/{database}"
        self._of_all("meta")
        for problem in self.unreachable():
            log.warning("%s. Its stations are left out until it is back.", problem.rstrip("."))
        # Started without the first shard, this collector forms a group of its own. That only doubles some work.
        self.group = "pvsoil-" + next(shard.id for shard in self._shards if shard.id)

    def __str__(self) -> str:
        return self._name

    def close(self) -> None:
        for shard in self._shards:
            shard.client.disconnect()

    def _shard(self, station: str) -> Shard:
        if not station:  # the collectors' own documents
            return next((shard for shard in self._shards if not shard.failure), self._shards[0])
        return self._shards[zlib.crc32(station.encode()) % len(self._shards)]

    def _of(self, query: str, station: str, **values: Any) -> list[Any]:
        return list(self._shard(station).execute(QUERIES[query], {"station": station, **values}))

    def _of_all(self, query: str, stations: Sequence[str] | None = None, **values: Any) -> list[Any]:
        """Of the shards that answer, if any does."""
        shards = self._shards if stations is None else list({self._shard(name) for name in stations})
        values |= {"all": int(stations is None), "stations": ("", "", *(stations or ()))}
        answers = []
        for shard in shards:
            with suppress(ArchiveError):
                answers.append(shard.execute(QUERIES[query], values))
        if shards and not answers:
            raise ArchiveError("; ".join(shard.failure for shard in shards))
        return [row for rows in answers for row in rows]

    def unreachable(self) -> list[str]:
        return [shard.failure for shard in self._shards if shard.failure]

    def check_identity(self, stations: Collection[str] | None = None) -> None:
        for shard in self._shards if stations is None else set(map(self._shard, stations)):
            with suppress(ArchiveError):
                shard.check_identity()

    def _store(self, batch: Batch) -> None:
        parts: dict[Shard, Batch] = defaultdict(lambda: Batch(seen=batch.seen))
        for run in batch.runs:
            parts[self._shard(run.station)].runs.append(run)
        for event in batch.events:
            parts[self._shard(event.station)].events.append(event)
        for document in batch.all_documents():
            parts[self._shard(document.station)].documents.append(document)
        for reject in batch.rejects[-QUARANTINE_ROWS:]:
            parts[self._shard(reject.station)].rejects.append(reject)
        failures, names = [], set()
        for shard, part in parts.items():
            try:
                self._insert(shard, part)
            except ArchiveError as error:
                failures.append(str(error))
                names |= part.stations() | {reject.station for reject in part.rejects}
        if failures:
            raise ArchiveError("; ".join(failures), names)

    def _insert(self, shard: Shard, batch: Batch) -> None:
        version, held = 2**63 - time.time_ns(), _held(shard, batch.runs)
        runs = new_runs(batch.runs, lambda *key: held[key])
        # A repeat is counted too, because the insert that brought it may have failed before it reached `spans`.
        spans = Counter(
            (station, record.time // DAY_S, stream, record.seq // SEQ_BLOCK)
            for station, sent_as, records in batch.runs
            for record in records
            for stream, content in held[station, trunk(sent_as), record.seq].items()
            if content == record[1:]
        )
        slot, latest = next(iter(shard.execute(QUERIES["next_slot"]) if batch.rejects else ()), (0, 0))
        first = _after(latest)
        seen = _seen(shard, batch.seen) if batch.seen else 0
        # The marks of change come last, so that whoever sees one also sees the rows. A retry writes them all again.
        tables = {
            "records": [(station, stream, *record, version) for station, stream, own in runs for record in own],
            "events": [(*event, version) for event in new_events(batch.events, self.stored_events)],
            "documents": _versioned(shard, batch.documents),
            # A ring, since rows cannot be deleted cheaply.
            "quarantine": [((slot + i) % QUARANTINE_ROWS, *row, first + i) for i, row in enumerate(batch.rejects)],
            "spans": [(*span, count) for span, count in spans.items()],
            "seen": [(station, seen) for station in batch.stations() if seen],
            "stations": [(station, 1) for station in batch.stations()],
        }
        for table, rows in tables.items():
            if rows:
                shard.execute(f"INSERT INTO {table} VALUES", rows)

    def states(self, names: Sequence[str] | None = None) -> list[StationState]:
        revisions, seen = self._of_all("revisions", names), dict(self._of_all("seen", names))
        return sorted(StationState(name, revision, seen.get(name, 0) % _ERA) for name, revision in revisions)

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

    def streams(self, station: str) -> dict[str, tuple[int, int]]:
        return {name: (first, last) for name, first, last in self._of("streams", station)}

    def numbers(self, station: str, stream: str, first: int, last: int, limit: int) -> list[tuple[int, int]]:
        return self._of("numbers", station, stream=stream, first=first, last=last, limit=limit)

    def shapes(self, station: str) -> list[str]:
        return [shape for (shape,) in self._of("shapes", station)]

    def stored_events(self, station: str) -> list[StoredEvent]:
        return [StoredEvent(*row) for row in self._of("events", station)]

    def rejects(self) -> list[Reject]:
        return [Reject(*row[1:]) for row in sorted(self._of_all("rejects"))[-QUARANTINE_ROWS:]]

    def put(self, documents: Sequence[Document]) -> None:
        for shard in self._shards:
            if own := [document for document in documents if self._shard(document.station) is shard]:
                shard.execute("INSERT INTO documents VALUES", _versioned(shard, own))

    def keyed(self, kind: str, station: str, first: str = "", last: str = LAST_KEY) -> dict[str, str]:
        return dict(self._of("keyed", station, kind=kind, first=first, last=last))

    def current(self, kind: str, stations: Sequence[str] | None = None) -> dict[str, str]:
        return dict(self._of_all("current", stations, kind=kind))

    def ranked(self, limit: int, offset: int = 0) -> tuple[list[str], int]:
        rows = sorted(self._of_all("ranked", limit=offset + limit))[offset : offset + limit]
        return [text for _, _, text in rows], sum(count for (count,) in self._of_all("headlines"))


def _after(latest: int) -> int:
    """A version that replaces that one, even if the clock was ahead when it was written."""
    return max(time.time_ns(), latest + 1)


def _versioned(shard: Shard, documents: Sequence[Document]) -> list[tuple[Any, ...]]:
    kinds, stations = ("", *{each.kind for each in documents}), list({each.station for each in documents})
    latest = 0
    for start in range(0, len(stations), _KEYS_AT_ONCE):
        some = (stations[start], *stations[start : start + _KEYS_AT_ONCE])
        latest = max([latest, *(v for (v,) in shard.execute(QUERIES["version"], {"kinds": kinds, "stations": some}))])
    first = _after(latest)
    return [(*document, first + index) for index, document in enumerate(documents)]


def _seen(shard: Shard, moment: int) -> int:
    """The table keeps each station's highest value. So when the clock has gone back, times go on in a new era."""
    era, latest = divmod(max((value for (value,) in shard.execute(QUERIES["last_seen"])), default=0), _ERA)
    return int(era + (latest > time.time() + CLOCK_SLACK_S)) * _ERA + moment


def _held(shard: Shard, runs: list[Run]) -> dict[Key, Held]:
    """What the streams and their branches hold under the numbers of these records."""
    held: dict[Key, Held] = {(run.station, trunk(run.stream), record.seq): {} for run in runs for record in run.records}
    keys, branch = list(held), 0
    while keys:
        found = set()
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            asked = [
                (station, f"{name}{MARK}{branch}" if branch else name, seq)
                for station, name, seq in keys[start : start + _KEYS_AT_ONCE]
            ]
            for station, stream, seq, moment, shape, data in shard.execute(
                QUERIES["held"], {"keys": (asked[0], *asked)}
            ):
                held[station, trunk(stream), seq][stream] = (moment, shape, bytes.fromhex(data))
                found.add((station, trunk(stream), seq))
        keys, branch = list(found), branch + 1  # a branch has a number only if the one before it has
    return held
