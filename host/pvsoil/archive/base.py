"""The interface that both archives give, and what can be built on it without knowing which."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Self

from pvsoil_station.core.errors import UserError

from .rows import Batch, Document, Reject, StationState, StoredEvent, StoredRecord

FORMAT_VERSION = 1
QUARANTINE_ROWS = 1000
LAST_KEY = "~"
UNLISTED = -9.0  # the rank of a headline that `ranked` leaves out
_RECORDS_AT_ONCE = 20_000


class ArchiveError(UserError):
    """The archive cannot be used just now. After `store`, `stations` are those not stored; None means all."""

    def __init__(self, message: str, stations: Collection[str] | None = None) -> None:
        super().__init__(message)
        self.stations = stations


class ArchiveReplaced(UserError):
    """What is stored now would not be in the archive that the user knows by this name. Trying again cannot help."""


def check_version(version: int, name: object, known: int = FORMAT_VERSION) -> None:
    if version > known:
        raise UserError(f"{name} is in format {version}, from a newer pvsoil. Upgrade pvsoil to open it.")


class Archive(ABC):
    """One thread uses an instance at a time. `str()` names it without any password."""

    group: str | None = None  # set if several collectors can share it, and then the same for all of them
    commit_gap_s = 0.0  # the least time that should pass between calls of `store`
    commit_messages = 250  # the most in one call: with more, broker and senders stand idle while we commit

    def store(self, batch: Batch) -> None:
        """Once it returns, the batch is durable in the archive that users know by this name.

        An entry is stored once, and never replaces another: see `branches`.
        """
        stations = batch.stations() | {reject.station for reject in batch.rejects}
        self.check_identity(stations)
        self._store(batch)
        self.check_identity(stations)

    @abstractmethod
    def _store(self, batch: Batch) -> None: ...

    @abstractmethod
    def check_identity(self, stations: Collection[str] | None = None) -> None:
        """Raises ArchiveReplaced if this is no longer the archive that was opened.

        With `stations`, only the servers that hold those are asked.
        """

    def unreachable(self) -> list[str]:
        """Why a part of the archive is missing from what concerns all stations."""
        return []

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
    def streams(self, station: str) -> dict[str, tuple[int, int]]:
        """Those that have records, each with its first and last UTC day."""

    @abstractmethod
    def numbers(self, station: str, stream: str, first: int, last: int, limit: int) -> list[tuple[int, int]]:
        """The lowest numbers of a stream's records within an inclusive range, each with its time."""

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
        """Replaces documents. They survive the end of the process, but perhaps not a power cut.

        `documents` has the typed way to this method and the next two.
        """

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


def day_ranges(versions: dict[int, int], first: int = 0, last: int = 2**30) -> Iterator[tuple[int, int]]:
    """Ranges of UTC days that cover the records, each small enough to hold in memory."""
    days = sorted(item for item in versions.items() if first <= item[0] <= last)
    start = count = 0
    for index, (day, size) in enumerate(days):
        count += size
        if count >= _RECORDS_AT_ONCE or index == len(days) - 1:
            yield days[start][0], day
            start, count = index + 1, 0
