"""Stores what was read from files, as one entry of the log that can be retracted."""

import logging
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs

from pvsoil_station.core.protocol import INSISTED
from pvsoil_station.core.sun import DAY_S

from ..archive.packing import as_records
from ..archive.rows import Batch, Packed, Run, StoredEvent, StoredRecord
from ..data.swaps import SWAP, Swap
from ..data.tables import Event, Readings
from .book import Logbook, is_imported
from .entries import event_id
from .names import stations
from .overlaps import covered
from .settings_history import differences, recorded
from .stored import IMPORT, RETRACT, Borrowed, Correction, entry_id

log = logging.getLogger(__name__)
_PROGRESS_S = 3
_NEIGHBOUR_S = 3600


@dataclass
class Imported:
    entry: str | None = None  # None if the archive had it all
    new: int = 0
    known: int = 0  # rows whose time other records cover already
    differing: int = 0  # those of them that are not the same rows
    changed: list[str] = field(default_factory=list)  # settings
    kept: list[str] = field(default_factory=list)  # and those in which the live station's own stand


def _stored(station: str, event: Event) -> StoredEvent:
    """Numbered by its time and content, so that the same event always has the same identity."""
    seq = event.time << 20 | zlib.crc32(f"{event.kind} {event.note}{INSISTED * event.insisted}".encode()) >> 12
    return StoredEvent(station, IMPORT, seq, event.time, event.kind, event.note or "", INSISTED * event.insisted)


def _stored_swap(station: str, swap: Swap) -> Correction:
    """Named by its content too."""
    return Correction(
        id=entry_id(station, *structs.astuple(swap)),
        kind=SWAP,
        logged=int(time.time()),
        source=IMPORT,
        note=swap.note,
        start=swap.start,
        end=swap.end,
        swap=structs.replace(swap, note=None),
    )


def _settings(book: Logbook, info: str, holds_at: int | None, overwrite: bool, entry: str, result: Imported) -> Batch:
    """A live station's own settings stand, unless they are to be overwritten or rows are from before a `replace`."""
    archive, station = book.archive, book.station
    live, only_before = any(each.seen for each in stations(archive, [station])), None
    if book.periods:
        index = next(i for i, period in enumerate(book.periods) if (holds_at or period.end - 1) < period.end)
        if not (changes := differences(book.settings_by_period[index][-1].info, info)):
            return Batch()
        if live and not overwrite and index == len(book.periods) - 1:
            streams = (item for each in book.sources for item in archive.streams(each.id).items())
            first_day = min((days[0] for name, days in streams if not is_imported(name)), default=0)
            result.kept, only_before = changes, (first_day + 2) * DAY_S
            if holds_at is None or holds_at >= only_before:
                return Batch()
        else:
            result.changed = changes
            only_before = book.periods[index].end if index < len(book.periods) - 1 else None
    documents = recorded(archive, station, info, IMPORT, holds_at=holds_at, only_before=only_before, part_of=entry)
    return Batch(documents=documents, infos={} if only_before or (live and book.periods) else {station: info})


def _to_store(
    book: Logbook, rows: list[Packed], own_stream: str, result: Imported, borrowed: list[Borrowed]
) -> list[Packed]:
    """The rows that the archive would lack if every other import were undone."""
    start, end = rows[0].time, rows[-1].time + 1
    near = (record for chunk in book.records(start - _NEIGHBOUR_S, end + _NEIGHBOUR_S) for record in chunk)
    counted = [record for record in near if record.stream != own_stream]
    same = {(record.time, record.shape, record.values) for record in counted}
    hidden = covered(np.array([row.time for row in rows]), np.array([record.time for record in counted]))
    known = [row[1:] in same for row in rows]
    result.new += int((~hidden & ~np.array(known)).sum())
    result.known += int((hidden | known).sum())
    result.differing += int((hidden & ~np.array(known)).sum())

    wanted = {row[1:]: row for row in rows}
    streams: dict[str, list[StoredRecord]] = {}
    for record in (record for chunk in book.records(start, end, raw=True) for record in chunk):
        streams.setdefault(record.stream, []).append(record)
    for stream, records in streams.items():
        at = [index for index, r in enumerate(records) if (r.time, r.shape, r.values) in wanted]
        if at and is_imported(stream):
            if at[-1] - at[0] >= len(at) or len(book.sources) > 1:
                continue  # only an unbroken run of rows can be named by its ends
            borrowed.append(Borrowed(stream, records[at[0]].time, records[at[-1]].time))
        for record in (records[index] for index in at):
            wanted.pop((record.time, record.shape, record.values), None)
    return list(wanted.values())


def store_files(
    book: Logbook,
    info: str,
    readings: Readings | None,
    logged: Sequence[Event | Swap],
    note: str,
    overwrite: bool = False,
    holds_at: int | None = None,
) -> Imported:
    """`holds_at` is a time in the period that the settings are for: by default the last row's, or else the present."""
    archive, station, result = book.archive, book.station, Imported()
    earlier = [each for each in book.all_corrections if each.kind == IMPORT]
    stream = f"{IMPORT}-{len(earlier) + 1}" if earlier else IMPORT
    stored = [_stored(station, each) for each in logged if isinstance(each, Event)]
    swaps = [_stored_swap(station, each) for each in logged if isinstance(each, Swap)]
    moments = sorted(each.time if isinstance(each, Event) else each.start for each in logged)
    times = [int(readings.time[0]), int(readings.time[-1])] if readings else moments
    entry = Correction(
        id=entry_id(time.time_ns()),
        kind=IMPORT,
        logged=int(time.time()),
        source=IMPORT,
        note=note,
        start=times[0] if times else None,
        end=times[-1] + 1 if times else None,
        targets=[*map(event_id, stored), *(each.id for each in swaps)],
        stream=stream,
    )
    first = _settings(book, info, holds_at or (times[-1] if readings else None), overwrite, entry.id, result)
    standing = {event_id(tap) for each in book.event_entries if not each.retracted for tap in each.taps}
    standing |= {each.id for each in book.standing(SWAP)}
    retracted_singly = {target for each in book.standing(RETRACT) for target in each.targets}
    news = bool(first.documents) or not set(entry.targets) <= standing | retracted_singly
    first.events = stored
    first.documents += [each.document(station) for each in swaps]
    first.documents += [
        each.document(station) for each in (*book.corrections[station], entry) if each.logged == 0 or each is entry
    ]

    def begin() -> None:
        """The entry goes in before any row, so that an import that is cut short can be undone too."""
        if result.entry is None:
            archive.store(first)
            result.entry = entry.id

    if news:
        begin()
    borrowed: list[Borrowed] = []
    waiting: list[Packed] = []
    reported = time.monotonic()
    for rows in as_records(readings) if readings else ():
        waiting += _to_store(book, rows, stream, result, borrowed)
        if result.new or result.entry or (result.differing and waiting):
            begin()
            archive.store(Batch([Run(station, stream, waiting)] if waiting else []))
            waiting = []
        if time.monotonic() - reported > _PROGRESS_S:
            reported = time.monotonic()
            log.info("Stored %d rows", result.new + result.known)
    if result.entry and borrowed:
        archive.store(Batch(documents=[replace(entry, borrowed=borrowed).document(station)]))
    return result
