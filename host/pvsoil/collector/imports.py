"""Stores what was read from files, as if a station had sent it."""

import logging
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from pvsoil_station.core.protocol import INSISTED

from ..archive import Archive
from ..archive.packing import as_records
from ..archive.rows import Batch, Run, StoredEvent
from ..data.tables import Event, Readings

log = logging.getLogger(__name__)
STREAM = "import"
_PROGRESS_S = 3


@dataclass
class ImportCounts:
    new: int = 0
    known: int = 0  # rows whose time was stored already
    differing: int = 0  # those of them with other values


def _stored(station: str, event: Event) -> StoredEvent:
    """Numbered by its time and content, so that the same event always has the same identity."""
    seq = event.time << 20 | zlib.crc32(f"{event.kind} {event.note}{INSISTED * event.insisted}".encode()) >> 12
    return StoredEvent(station, STREAM, seq, event.time, event.kind, event.note or "", INSISTED * event.insisted)


def store_files(
    archive: Archive, station: str, info: str, readings: Readings | None, events: Sequence[Event]
) -> ImportCounts:
    changed = {} if archive.current("info", [station]).get(station) == info else {station: info}
    archive.store(Batch(events=[_stored(station, event) for event in events], infos=changed))
    counts, reported = ImportCounts(), time.monotonic()
    for records in as_records(readings) if readings else ():
        chunks = archive.records(station, records[0].time, records[-1].time + 1)
        there = {record.time: (record.shape, record.values) for chunk in chunks for record in chunk}
        if fresh := [record for record in records if record.time not in there]:
            archive.store(Batch([Run(station, STREAM, fresh)]))
        counts.new += len(fresh)
        counts.known += len(records) - len(fresh)
        counts.differing += sum(there[r.time] != (r.shape, r.values) for r in records if r.time in there)
        if time.monotonic() - reported > _PROGRESS_S:
            reported = time.monotonic()
            log.info("Stored %d rows", counts.new + counts.known)
    return counts
