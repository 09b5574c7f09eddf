"""The interface that both archives give, and what can be built on it without knowing which."""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import INSISTED
from pvsoil_station.core.quality import CLOCK_UNTRUSTED
from pvsoil_station.core.settings import Settings, settings_from_info
from pvsoil_station.core.sun import DAY_S

from .rows import Batch, Document, Reject, StationState, StoredEvent, StoredRecord

if TYPE_CHECKING:
    from ..data.tables import Event, Readings, Recording

FORMAT_VERSION = 1
QUARANTINE_ROWS = 1000
LAST_KEY = "~"
_RECORDS_AT_ONCE = 20_000


class ArchiveError(UserError):
    """The archive cannot be used just now. After `store`, `stations` are those not stored; None means all."""

    def __init__(self, message: str, stations: Collection[str] | None = None) -> None:
        super().__init__(message)
        self.stations = stations


def check_version(version: int, name: object) -> None:
    if version > FORMAT_VERSION:
        raise UserError(f"{name} is in format {version}, from a newer pvsoil. Upgrade pvsoil to open it.")


class Archive(ABC):
    """One thread uses an instance at a time. `str()` names it without any password."""

    group: str | None = None  # set if several collectors can share it, and then the same for all of them
    commit_gap_s = 0.0  # the least time that should pass between calls of `store`
    commit_messages = 250  # the most in one call: with more, broker and senders stand idle while we commit

    @abstractmethod
    def store(self, batch: Batch) -> None:
        """Durable once it returns. Of entries with one identity, the first stands."""

    @abstractmethod
    def states(self, names: Sequence[str] | None = None) -> list[StationState]:
        """Of those stations that exist, or of all; by name."""

    @abstractmethod
    def day_versions(self, station: str) -> dict[int, int]:
        """For each UTC day with records, a count that grows with every new one and is at least their number."""

    @abstractmethod
    def day_records(self, station: str, first_day: int, last_day: int) -> list[StoredRecord]:
        """Of those UTC days, in any order."""

    @abstractmethod
    def shapes(self, station: str) -> list[str]: ...

    @abstractmethod
    def stored_events(self, station: str) -> list[StoredEvent]:
        """In order of time."""

    @abstractmethod
    def rejects(self) -> list[Reject]:
        """The latest `QUARANTINE_ROWS`, oldest first."""

    @abstractmethod
    def put(self, documents: Sequence[Document]) -> None:
        """Replaces documents. They survive the end of the process, but perhaps not a power cut."""

    @abstractmethod
    def keyed(self, kind: str, station: str, first: str = "", last: str = LAST_KEY) -> dict[str, str]:
        """A station's documents of one kind within a range of keys, in their order."""

    @abstractmethod
    def current(self, kind: str, stations: Sequence[str] | None = None) -> dict[str, str]:
        """The documents of a kind that has no keys, by station."""

    @abstractmethod
    def ranked(self, limit: int, offset: int = 0) -> tuple[list[str], int]:
        """A page of the stations' headlines, worst first, and how many there are in all."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def document(self, kind: str, station: str, key: str = "") -> Any:
        """Parsed; None if there is none."""
        return json.loads(self.keyed(kind, station, key, key).get(key, "null"))

    def choose(self, station: str | None) -> list[str]:
        """The station that a user named, or all of them."""
        names = [state.name for state in self.states()]
        if station is not None and station not in names:
            known = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "") or "none yet"
            raise UserError(f"{self} has no station {station!r}. Its stations: {known}.")
        return names if station is None else [station]

    def choose_one(self, station: str | None) -> str:
        """The station that a user named, or the only one."""
        names = self.choose(station)
        if len(names) != 1:
            raise UserError(f"The archive has {len(names)} stations. Name one with --station.")
        return names[0]

    def known_settings(self, station: str) -> Settings | None:
        info = self.document("info", station)
        return None if info is None else settings_from_info(station, info)

    def settings(self, station: str) -> Settings:
        if (settings := self.known_settings(station)) is None:
            raise UserError(f"{station} has sent no settings. Publish its `info`, or `pvsoil import` with --config.")
        return settings

    def events(self, station: str) -> "list[Event]":
        """Those with a trusted time, each once."""
        from ..data.tables import Event

        trusted = (event for event in self.stored_events(station) if CLOCK_UNTRUSTED not in event.flags)
        return list(dict.fromkeys(Event(e.time, e.kind, e.note or None, INSISTED in e.flags.split()) for e in trusted))

    def records(self, station: str, start: int = 0, end: int = 2**40) -> Iterator[list[StoredRecord]]:
        """Those from `start` and before `end`, in order of time, a few days at once."""
        first, last = start // DAY_S, (end - 1) // DAY_S
        ranges = [(first, last)] if last - first < 3 else self.day_ranges(station, first, last)
        for first, last in ranges:
            yield sorted(record for record in self.day_records(station, first, last) if start <= record.time < end)

    def day_ranges(self, station: str, first: int = 0, last: int = 2**30) -> Iterator[tuple[int, int]]:
        """Ranges of UTC days that cover the records, each small enough to hold in memory."""
        days = sorted(item for item in self.day_versions(station).items() if first <= item[0] <= last)
        start = count = 0
        for index, (day, size) in enumerate(days):
            count += size
            if count >= _RECORDS_AT_ONCE or index == len(days) - 1:
                yield days[start][0], day
                start, count = index + 1, 0

    def readings(self, station: str, start: int = 0, end: int = 2**40) -> "Readings":
        from .packing import as_readings

        return as_readings(self.records(station, start, end))

    def recording(self, station: str) -> "Recording":
        from ..data.tables import Recording

        return Recording(self.readings(station), self.settings(station), self.events(station))
