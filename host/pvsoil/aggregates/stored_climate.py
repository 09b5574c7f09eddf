"""The long weather record that a user gave for a station's wash plan."""

import numpy as np

from ..archive.rows import Batch
from ..data.tables import Climate, listed
from ..logbook.book import Logbook
from ..logbook.stored import CLIMATES, StoredClimate, next_stamp


def _latest(book: Logbook) -> StoredClimate | None:
    own = (CLIMATES.get(book.archive, source.id) for source in reversed(book.sources) if source.whole)
    return max(filter(None, own), key=lambda stored: stored.stamp, default=None)


def store_climate(book: Logbook, climate: Climate) -> None:
    stored = StoredClimate(
        stamp=next_stamp([before.stamp] if (before := _latest(book)) else []),
        day=climate.day.tolist(),
        rain_mm=listed(climate.rain_mm, 2),
        pm10=listed(climate.pm10, 1),
    )
    book.archive.store(Batch(documents=[CLIMATES.document(book.station, stored)]))


def stored_climate(book: Logbook) -> Climate | None:
    if (stored := _latest(book)) is None:
        return None
    return Climate(np.array(stored.day, np.int64), np.array(stored.rain_mm, float), np.array(stored.pm10, float))
