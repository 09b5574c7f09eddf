"""The documents that hold what people said of a station. They cannot be worked out again, so each has a version."""

import zlib
from dataclasses import dataclass, field
from hashlib import blake2s
from typing import TypeVar

from pvsoil_station.core.errors import UserError

from ..archive.rows import Document
from ..data.encoding import from_json, to_json
from ..data.swaps import Swap

VERSION = 1
CORRECTION, SETTINGS, NAMING = "correction", "settings", "naming"  # the kinds of document
KINDS = (CORRECTION, SETTINGS, NAMING)
EXCLUDE, RETRACT, IMPORT, RETIRE, RENAME = "exclude", "retract", "import", "retire", "rename"  # and of correction
STATION, COMMAND, API = "station", "command", "api"  # sources, beside IMPORT


@dataclass(frozen=True, kw_only=True)
class Versioned:
    v: int = VERSION


@dataclass(frozen=True)
class Borrowed:
    """Rows that an import found stored already by an earlier one. They stay if that one is undone."""

    stream: str
    first: int  # UTC seconds, inclusive
    last: int


@dataclass(frozen=True, kw_only=True)
class Correction(Versioned):
    id: str
    kind: str
    logged: int  # UTC seconds, as are `start` and `end`
    source: str
    note: str | None = None
    start: int | None = None  # of what is excluded, swapped or imported
    end: int | None = None  # not included
    column: str | None = None  # the one field that is excluded
    targets: list[str] = field(default_factory=list)  # the entries that are retracted, or the events imported
    stream: str | None = None  # of an import
    borrowed: list[Borrowed] = field(default_factory=list)
    swap: Swap | None = None

    def document(self, station: str) -> Document:
        return Document(CORRECTION, station, self.id, to_json(self))


@dataclass(frozen=True, kw_only=True)
class SettingsEntry(Versioned):
    """Settings, and what places them in the record. The collector's clock alone cannot, because of backlogs."""

    id: str
    info: str  # the payload
    logged: float  # UTC seconds of their arrival
    source: str
    after: int  # the time of the latest record that was stored before them
    holds_at: int | None = None  # a time for which they were given, such as that of an import's last row
    only_before: int | None = None  # they count only for a period that has ended by then
    part_of: str | None = None  # the import that brought them

    def document(self, station: str, previous: str = "") -> Document:
        """Two stations with one id send their settings in turn, all day. The key lets that fill only a few."""
        key = f"{int(self.logged) // 3600}-{zlib.crc32(previous.encode())}-{zlib.crc32(self.info.encode())}"
        return Document(SETTINGS, station, key if self.source == STATION else self.id, to_json(self))


@dataclass(frozen=True, kw_only=True)
class Naming(Versioned):
    """Records stay under the id that they came with. This says whose they are, and is absent until that changes."""

    owner: str | None = None  # the station that has what is stored under this id, if that is another
    stream_owners: dict[str, str] = field(default_factory=dict)  # the streams that belong to yet others
    others: list[str] = field(default_factory=list)  # the other ids under which this station has records
    retired: bool = False


Stored = TypeVar("Stored", bound=Versioned)


def read(text: str, kind: type[Stored]) -> Stored:
    if (version := from_json(text, Versioned).v) > VERSION:
        raise UserError(f"The log is in format {version}, from a newer pvsoil. Upgrade pvsoil to open it.")
    return from_json(text, kind)


def entry_id(*identity: object) -> str:
    """Short enough to type. It starts with a letter, so that no spreadsheet takes it for a number."""
    return "x" + blake2s(repr(identity).encode(), digest_size=4).hexdigest()
