"""A log of washes, calibrations and notes."""

import difflib
import re
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import EVENT_KINDS, INSISTED, MAX_NOTE_LENGTH
from pvsoil_station.core.settings import Settings

from ..data.tables import Event
from .columns import Column, name_key
from .dialect import dialect_of
from .files import read_parts
from .layout import NoTable
from .readings import STATION, own_rows
from .table import Table

_COLUMNS = [
    Column("event", aliases=("kind", "event_type"), text=True),
    Column("note", aliases=("notes", "comment", "comments"), required=False, text=True),
    Column("flags", required=False, text=True),
    Column("retracted", required=False, text=True),
    STATION,
]
_KINDS = {name_key(kind): kind for kind in EVENT_KINDS}
_DEFUSED = re.compile(r"^'(?=[-=+@\t\r])")  # how an export keeps a note from becoming a spreadsheet's formula


def read_events(path: str | Path, settings: Settings) -> list[Event]:
    """The events, sorted by time and each once. A lost wash would spoil the analysis, so a bad row is a UserError."""
    try:
        parts = read_parts([path], _COLUMNS, [], dialect_of(settings), strict=True)
    except NoTable as error:
        raise UserError(f"{error} An events file starts with the line time,event.") from None
    events = dict.fromkeys(event for part in own_rows(parts, settings) for event in _events(part))
    return sorted(events, key=lambda event: event.time)


def _events(table: Table) -> list[Event]:
    if name_key(table.units["event"]) in _KINDS:  # a first row without a time passes for a row of units
        raise UserError(f"{table.name}: the first event has no time. Write it like 2025-06-15 08:30.")
    notes, flags, gone = (table.texts.get(name, [""] * len(table)) for name in ("note", "flags", "retracted"))
    events = []
    rows = zip(table.lines, table.time.tolist(), table.texts["event"], notes, flags, gone, strict=True)
    for line, time, word, note, flag, retracted in rows:
        if name_key(retracted) in ("true", "yes", "1"):
            continue
        kind = _KINDS.get(name_key(word))
        if kind is None:
            close = difflib.get_close_matches(name_key(word), _KINDS, n=1, cutoff=0.7)
            hint = f" Did you mean {_KINDS[close[0]]}?" if close else ""
            choices = ", ".join(EVENT_KINDS)
            raise UserError(f"{table.name}, line {line}: {word[:60]!r} is not an event.{hint} Use one of: {choices}.")
        note = _DEFUSED.sub("", note)
        if len(note) > MAX_NOTE_LENGTH:
            raise UserError(f"{table.name}, line {line}: shorten the note to {MAX_NOTE_LENGTH} characters.")
        events.append(Event(time, kind, note or None, INSISTED in map(name_key, flag.split())))
    return events
