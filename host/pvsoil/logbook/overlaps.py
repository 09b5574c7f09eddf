"""Takes each moment from one stream only, so that a period that came by two ways does not count twice."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvsoil_station.core.quality import CLOCK_UNTRUSTED

from ..archive.rows import StoredRecord
from ..data.tables import Mask, Times

_LONGEST_S = 3600  # that one record is taken to cover
_USUAL_S = 60  # and one that has no neighbour


def _lengths(times: Times) -> Times:
    """The gap from each to its nearest neighbour."""
    if len(times) == 1:
        return np.array([_USUAL_S])
    gaps = np.diff(times)
    return np.asarray(np.clip(np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1])), 1, _LONGEST_S))


def covered(times: Times, others: Times) -> Mask:
    """Which of the sorted `times` begin a record whose first half-minute lies within one of the sorted `others`."""
    if not len(others) or not len(times):
        return np.zeros(len(times), bool)
    probes = times + np.minimum(_lengths(times), _USUAL_S) / 2
    before = np.searchsorted(others, probes) - 1
    return np.asarray((before >= 0) & (probes <= (others + _lengths(others))[before]))


def without_overlaps(records: list[StoredRecord], precedence: Callable[[str], Any]) -> list[StoredRecord]:
    """`records` are sorted. A record with an untrusted time neither covers another nor is covered."""
    if len({record.stream for record in records}) < 2:
        return records
    rows: dict[str, list[int]] = {}
    for row, record in enumerate(records):
        if CLOCK_UNTRUSTED not in record.shape:
            rows.setdefault(record.stream, []).append(row)
    time, hidden = np.array([record.time for record in records], np.int64), np.zeros(len(records), bool)
    taken: list[Times] = []
    for stream in sorted(rows, key=precedence):
        own = time[rows[stream]]
        for others in taken:
            hidden[rows[stream]] |= covered(own, others)
        taken.append(own[~hidden[rows[stream]]])
    return [record for record, left_out in zip(records, hidden.tolist(), strict=True) if not left_out]
