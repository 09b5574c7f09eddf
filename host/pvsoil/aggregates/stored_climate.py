"""The long weather record that a user gave for a station's wash plan."""

from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.errors import UserError

from ..archive import Archive
from ..archive.rows import Batch, Document
from ..data.encoding import from_json, to_json
from ..data.tables import Climate, listed
from ..logbook.book import Logbook

_VERSION = 1


@dataclass(frozen=True)
class _Versioned:
    v: int


@dataclass(frozen=True)
class _StoredClimate(_Versioned):
    day: list[int]
    rain_mm: list[float | None]
    pm10: list[float | None]


def store_climate(archive: Archive, station: str, climate: Climate) -> None:
    stored = _StoredClimate(_VERSION, climate.day.tolist(), listed(climate.rain_mm, 2), listed(climate.pm10, 1))
    archive.store(Batch(documents=[Document("climate", station, "", to_json(stored))]))


def stored_climate(book: Logbook) -> Climate | None:
    texts = (book.archive.keyed("climate", source.id).get("") for source in reversed(book.sources) if source.whole)
    if not (text := next(filter(None, texts), None)):
        return None
    if (version := from_json(text, _Versioned).v) > _VERSION:
        raise UserError(f"The weather of {book.station} is in format {version}, from a newer pvsoil. Upgrade pvsoil.")
    stored = from_json(text, _StoredClimate)
    return Climate(np.array(stored.day, np.int64), np.array(stored.rain_mm, float), np.array(stored.pm10, float))
