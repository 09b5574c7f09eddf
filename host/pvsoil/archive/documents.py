"""Typed access to an archive's documents. Each kind is declared once, beside the code that owns it.

What people entered cannot be made again, so it is `Entered`: stored durably, copied by `migrate`, and refused if a
newer release wrote it. All else is `Cached`: one that this release cannot read counts as absent, and is made anew.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pvsoil_station.core.errors import UserError

from ..data.encoding import from_json, to_json
from .base import LAST_KEY, Archive, check_version
from .rows import Document

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Versioned:
    v: int = 1


@dataclass(frozen=True)
class _Kind(ABC, Generic[T]):
    name: str
    form: type[T]

    @abstractmethod
    def read(self, text: str) -> T | None: ...

    def _read_all(self, texts: Mapping[str, str]) -> dict[str, T]:
        return {key: value for key, text in texts.items() if (value := self.read(text)) is not None}

    def get(self, archive: Archive, station: str, key: str = "") -> T | None:
        return self.keyed(archive, station, key, key).get(key)

    def keyed(self, archive: Archive, station: str, first: str = "", last: str = LAST_KEY) -> dict[str, T]:
        """A station's, within a range of keys and in their order."""
        return self._read_all(archive.keyed(self.name, station, first, last))

    def by_station(self, archive: Archive, stations: Sequence[str] | None = None) -> dict[str, T]:
        """For a kind that has no keys."""
        return self._read_all(archive.current(self.name, stations))

    def document(self, station: str, value: T | None, key: str = "", rank: float = 0.0) -> Document:
        """None takes the place of one that is to go."""
        return Document(self.name, station, key, to_json(value), rank)


@dataclass(frozen=True)
class Entered(_Kind[T]):
    """Its documents go in a `Batch`, which outlasts a power cut and has the results made anew."""

    def read(self, text: str) -> T:
        try:
            check_version(from_json(text, Versioned).v, f"A stored {self.name}", Versioned.v)
            return from_json(text, self.form)
        except ValueError as error:
            raise UserError(f"A stored {self.name} is damaged ({error}). Restore the archive from a backup.") from None


@dataclass(frozen=True)
class Cached(_Kind[T]):
    """Its documents go to `Archive.put`, which is quicker."""

    def read(self, text: str) -> T | None:
        try:
            return from_json(text, self.form)
        except ValueError:
            return None

    def changed(self, archive: Archive, station: str, values: Mapping[str, T], empty: T) -> list[Document]:
        """The documents that make a station's stored ones equal to these. A key that is left out becomes `empty`."""
        before = archive.keyed(self.name, station)
        documents = (self.document(station, values.get(key, empty), key) for key in sorted({*before, *values}))
        return [document for document in documents if before.get(document.key) != document.text]
