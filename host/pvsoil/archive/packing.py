"""Between stored records and the analysis's arrays."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..data.tables import Readings
from .rows import Packed, StoredRecord, pack, read_shape

_ROWS_AT_ONCE = 20_000


def as_readings(chunks: Iterable[list[StoredRecord]]) -> Readings:
    parts = [_part(records) for records in chunks if records]
    names = dict.fromkeys(name for part in parts for name in part.fields)
    flags = dict.fromkeys(flag for part in parts for flag in part.flags)
    return Readings(
        np.concatenate([np.zeros(0, np.int64), *(part.time for part in parts)]),
        {name: np.concatenate([p.fields.get(name, np.full(len(p), np.nan)) for p in parts]) for name in names},
        {flag: np.concatenate([p.flags.get(flag, np.zeros(len(p), bool)) for p in parts]) for flag in flags},
    )


def _part(records: list[StoredRecord]) -> Readings:
    """A reading that came by two ways, such as an import and a replay, is taken once."""
    streams: dict[int, str] = {}
    records = [record for record in records if streams.setdefault(record.time, record.stream) == record.stream]
    rows_by_shape: dict[str, list[int]] = {}
    for row, record in enumerate(records):
        rows_by_shape.setdefault(record.shape, []).append(row)
    part = Readings(np.array([record.time for record in records], np.int64), {})
    for shape, rows in rows_by_shape.items():
        names, flags = read_shape(shape)
        index = np.array(rows)
        values = np.frombuffer(b"".join([records[row].values for row in rows]), "<f8").reshape(len(rows), len(names))
        for column, name in enumerate(names):
            part.fields.setdefault(name, np.full(len(records), np.nan))[index] = values[:, column]
        for flag in flags:
            part.flags.setdefault(flag, np.zeros(len(records), bool))[index] = True
    return part


def as_records(readings: Readings) -> Iterator[list[Packed]]:
    """Numbered by their time, so that the same row always has the same identity."""
    for start in range(0, len(readings), _ROWS_AT_ONCE):
        part = readings.take(slice(start, start + _ROWS_AT_ONCE))
        columns = {name: values.tolist() for name, values in part.fields.items()}
        yield [
            pack(
                time,
                time,
                {name: values[row] for name, values in columns.items() if values[row] == values[row]},
                [flag for flag, rows in part.flags.items() if rows[row]],
            )
            for row, time in enumerate(part.time.tolist())
        ]
