"""Takes each moment from one stream only, so that a period that came by two ways does not count twice."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from pvsoil_station.core.quality import CLOCK_UNTRUSTED
from pvsoil_station.core.sun import DAY_S

from ..archive.branches import trunk
from ..archive.rows import Packed, StoredRecord, value_of
from ..data.tables import Floats, Mask, Times
from .identity import precedence

_LONGEST_S = 3600  # that one record is taken to cover
_USUAL_S = 60  # and one that has no neighbour
Spans = tuple[Times, Times]  # the sorted times of records, and the seconds that each covers


def lengths(times: Times, longest_s: Floats | float = np.nan) -> Times:
    """The seconds that each row covers: the gap to its nearest neighbour, or less if `longest_s` says so."""
    gaps = np.concatenate([[np.nan], np.diff(times), [np.nan]])
    seconds = np.fmin(longest_s, np.fmin(gaps[:-1], gaps[1:])[: len(times)])
    return np.asarray(np.nan_to_num(seconds, nan=_USUAL_S).clip(1, _LONGEST_S), np.int64)


def spans(records: Sequence[StoredRecord] | Sequence[Packed], row_s: float = np.nan) -> Spans:
    """None covers more than its `period_s`, or without one than `row_s`."""
    times = np.array([record.time for record in records], np.int64)
    periods = [value_of("period_s", record.shape, record.values) or row_s for record in records]
    return times, lengths(times, np.array(periods, float))


def covered(own: Spans, others: Spans) -> Mask:
    """Which records have their first half-minute within one of the others."""
    if not len(others[0]):
        return np.zeros(len(own[0]), bool)
    probes = own[0] + np.minimum(own[1], _USUAL_S) / 2
    before = np.searchsorted(others[0], probes) - 1
    return np.asarray((before >= 0) & (probes <= (others[0] + others[1])[before]))


def without_overlaps(records: list[StoredRecord], row_s: Mapping[str, int]) -> list[StoredRecord]:
    """`records` are sorted. Each UTC day is decided by itself, so it is the same however many are read with it.

    `row_s` gives the most that a row lasts in each stream of an import.
    """
    if len({record.stream for record in records}) < 2:
        return records
    days = groupby(records, lambda record: record.time // DAY_S)
    return [kept for _, day in days for kept in _of_a_day(list(day), row_s)]


def _of_a_day(records: list[StoredRecord], row_s: Mapping[str, int]) -> list[StoredRecord]:
    """A record with an untrusted time neither covers another nor is covered."""
    rows: dict[str, list[int]] = {}
    for row, record in enumerate(records):
        if CLOCK_UNTRUSTED not in record.shape:
            rows.setdefault(record.stream, []).append(row)
    if len(rows) < 2:
        return records
    hidden = np.zeros(len(records), bool)
    taken: list[Spans] = []
    for stream in sorted(rows, key=precedence):
        times, seconds = own = spans([records[row] for row in rows[stream]], row_s.get(trunk(stream), np.nan))
        for others in taken:
            hidden[rows[stream]] |= covered(own, others)
        kept = ~hidden[rows[stream]]
        taken.append((times[kept], seconds[kept]))
        if 0 < times[0] % DAY_S < seconds[0]:  # so the stream's last record of the day before reaches up to here
            taken.append((times[:1] - seconds[:1], seconds[:1]))
    return [record for record, left_out in zip(records, hidden.tolist(), strict=True) if not left_out]
