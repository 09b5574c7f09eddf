"""What an operator can put right. Each is stored durably before it returns, and gives its entry."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from pvsoil_station.core import protocol
from pvsoil_station.core.commands import check_event
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.config import parse_time

from ..archive.rows import LAST_TIME, Batch, Document, StoredEvent, read_shape
from ..data.swaps import SWAP, Swap, swapped_pair
from ..data.tables import EventKind
from .book import Logbook
from .entries import Entry, event_id, is_second_tap, withdrawn
from .names import handed_over, naming_document, naming_of, stations
from .settings_history import recorded
from .stored import COMMAND, EXCLUDE, RENAME, RETIRE, RETRACT, Correction, entry_id

_MOST_SHARED_DAYS = 2  # of records, between a station and one that it is joined to


def local_time(book: Logbook, given: str | int, name: str, end_of_day: bool = False) -> int:
    """UTC seconds. Text is in the station's zone, unless it has an offset."""
    if isinstance(given, int):
        if not 0 <= given < LAST_TIME:
            raise UserError(f"{name} must be in seconds from 1970, and before the year 2200.")
        return given
    if end_of_day:
        with suppress(ValueError, OverflowError):
            given = (date.fromisoformat(given) + timedelta(1)).isoformat()
    return max(0, parse_time(given, name, str(book.zone), first_year=1970))


def _checked(note: str | None) -> str | None:
    check_event("note", note)
    return note.encode(errors="replace").decode() if note else None


def _entry(book: Logbook, identity: str) -> Entry:
    for entry in Logbook(book.archive, book.station).entries():
        if identity == entry.id or identity in map(event_id, entry.taps):
            return entry
    raise UserError(f"The log of {book.station} has no entry {identity!r}. `pvsoil log list` shows their ids.")


def _correct(book: Logbook, kind: str, source: str, *documents: Document, **details: Any) -> Entry:
    entry = Correction(id=entry_id(time.time_ns()), kind=kind, logged=int(time.time()), source=source, **details)
    book.archive.store(Batch(documents=[*documents, entry.document(book.station)]))
    return _entry(book, entry.id)


def add_event(book: Logbook, kind: str, moment: int | None, note: str | None, source: str, insisted: bool) -> Entry:
    """A second tap gives the entry of the first."""
    check_event(kind, note)
    now, note = time.time(), _checked(note)
    moment = int(now) if moment is None else moment
    if moment > now + protocol.COMMAND_LIFE_S:
        raise UserError("That time is in the future. Log an event once it has happened, and check the time zone.")
    if kind == EventKind.NOTE and not note:
        raise UserError("A note needs its text.")
    if insisted and kind not in (EventKind.CALIBRATE, EventKind.WASH_BOTH):
        raise UserError("Only calibrate and wash_both can be insisted on.")
    for first in book.event_entries:
        same = first.event == kind and not first.retracted and first.trusted and is_second_tap(first, moment, note)
        if same and first.insisted >= insisted and (first.note or not note):
            return first
    event = StoredEvent(
        book.station, "@" + source, int(now * 10**6), moment, kind, note or "", protocol.INSISTED * insisted
    )
    book.archive.store(Batch(events=[event]))
    return _entry(book, event_id(event))


def exclude(book: Logbook, start: int, end: int, column: str | None, note: str | None, source: str) -> Entry:
    """From `start` and before `end`: whole records, or one field of them."""
    if start >= end:
        raise UserError("The end of the period must be later than its start.")
    if column is not None:
        shapes = (shape for each in book.sources for shape in book.archive.shapes(each.id))
        names = sorted({name for shape in shapes for name in read_shape(shape).names})
        if column not in names:
            known = ", ".join([name for name in names if not name.startswith("sd_")][:30]) or "none yet"
            raise UserError(f"{book.station} has no field {column!r}. Its fields: {known}.")
    for each in book.standing(EXCLUDE):
        if (each.start, each.end, each.column) == (start, end, column):
            return _entry(book, each.id)
    return _correct(book, EXCLUDE, source, start=start, end=end, column=column, note=_checked(note))


def swap(
    book: Logbook, start: int, end: int | None, cell: str | None, temperatures: bool, note: str | None, source: str
) -> Entry:
    """From `start`, and before `end` if there is one, a pair's two cells were on each other's inputs or columns."""
    if end is not None and start >= end:
        raise UserError("The end of the period must be later than its start.")
    if start > time.time() + protocol.COMMAND_LIFE_S:
        raise UserError("That start is in the future. Check the date and the time zone.")
    settings = next((period.settings for period in book.periods if start < period.end), book.settings)
    pair = swapped_pair(settings, cell, "--cell" if source == COMMAND else "`cell`")
    new = Swap(start, end, *pair, temperatures)
    for each in book.standing(SWAP):
        if each.swap == new:
            return _entry(book, each.id)
        if each.swap and each.swap.overlaps(new):
            raise UserError(f"The swap {each.id} covers some of that time. Retract it, and log the whole period anew.")
    return _correct(book, SWAP, source, start=start, end=end, swap=new, note=_checked(note))


def retract(book: Logbook, identity: str, note: str | None, source: str) -> Entry:
    """Gives the retraction, which can be retracted in turn."""
    entry = _entry(book, identity)
    if entry.event == RENAME:
        raise UserError("To undo a change of name, rename the station back.")
    if entry.retracted:
        raise UserError(f"{entry.id} is retracted already. To bring it back, retract its retraction.")
    targets = [event_id(tap) for tap in entry.taps] or [entry.id]
    retraction = Correction(id="", kind=RETRACT, logged=0, source=source, targets=targets)
    gone, naming = withdrawn([*book.all_corrections, retraction]), naming_of(book.archive, book.station)
    retired = any(each.kind == RETIRE and each.id not in gone for each in book.all_corrections)
    changed = [naming_document(book.station, replace(naming, retired=retired))] * (retired != naming.retired)
    return _correct(book, RETRACT, source, *changed, targets=targets, note=_checked(note))


def retire(book: Logbook, note: str | None, source: str) -> Entry:
    if book.standing(RETIRE):
        raise UserError(f"{book.station} is retired already.")
    naming = replace(naming_of(book.archive, book.station), retired=True)
    return _correct(book, RETIRE, source, naming_document(book.station, naming), note=_checked(note))


def revive(book: Logbook, note: str | None, source: str) -> Entry:
    if not (retirements := book.standing(RETIRE)):
        raise UserError(f"{book.station} is not retired.")
    for each in retirements:
        entry = retract(Logbook(book.archive, book.station), each.id, note, source)
    return entry


def rename(book: Logbook, new: str, stream: str | None, source: str) -> Entry:
    """Gives the station's history to `new`, which may have begun to report already. With `stream`, only that part."""
    archive, old = book.archive, book.station
    if not protocol.is_name(new) or new == old:
        raise UserError(f"The new name must differ from {old}, and have {protocol.NAME_RULE}.")
    target = Logbook(archive, new)
    if stream is None and not any(each.renamed_to for each in stations(archive, [new])):
        apart = not {each.id for each in book.sources} & {each.id for each in target.sources}
        if apart and len(shared := book.day_versions.keys() & target.day_versions.keys()) > _MOST_SHARED_DAYS:
            raise UserError(f"{new} is another station: both have records on {len(shared)} days. Choose another name.")
    documents = handed_over(archive, old, new, stream)
    if stream is not None and book.periods and not target.periods:  # until it sends its own
        documents += recorded(archive, new, book.settings_by_period[-1][-1].info, source)
    entry = Correction(
        id=entry_id(time.time_ns()),
        kind=RENAME,
        logged=int(time.time()),
        source=source,
        note=f"{old} to {new}" if stream is None else f"stream {stream} of {old} to {new}",
    )
    archive.store(Batch(documents=[*documents, entry.document(new)]))
    return _entry(Logbook(archive, new), entry.id)
