"""Between stored records and the analysis's arrays."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from pvsoil_station.core.quality import REJECTING

from ..data.tables import Readings
from .rows import MAX_FIELDS, Packed, StoredRecord, pack, read_shape

_ROWS_AT_ONCE = 20_000


def as_readings(chunks: Iterable[list[StoredRecord]], fields: Collection[str], others: bool = False) -> Readings:
    """With these fields; and with `others`, as many more as one record may have, the commonest first.

    A column takes memory for every row, so nothing that a station sends may choose how many there are.
    """
    parts, chosen = [], set(fields)
    cells = {"", *(name.partition("_")[2] for name in fields)}
    for records in chunks:
        rows_by_shape: dict[str, list[int]] = {}
        for row, record in enumerate(records):
            rows_by_shape.setdefault(record.shape, []).append(row)
        for shape in sorted(rows_by_shape, key=lambda shape: -len(rows_by_shape[shape])) if others else ():
            room = len(fields) + MAX_FIELDS - len(chosen)
            chosen.update([name for name in read_shape(shape).names if name not in chosen][:room])
        parts.append(_part(records, rows_by_shape, chosen, cells))
    names = dict.fromkeys(name for part in parts for name in part.fields)
    flags = dict.fromkeys(flag for part in parts for flag in part.flags)
    return Readings(
        np.concatenate([np.zeros(0, np.int64), *(part.time for part in parts)]),
        {name: np.concatenate([p.fields.get(name, np.full(len(p), np.nan)) for p in parts]) for name in names},
        {flag: np.concatenate([p.flags.get(flag, np.zeros(len(p), bool)) for p in parts]) for flag in flags},
    )


def _part(
    records: list[StoredRecord], rows_by_shape: dict[str, list[int]], fields: Collection[str], cells: Collection[str]
) -> Readings:
    part = Readings(np.array([record.time for record in records], np.int64), {})
    for shape, rows in rows_by_shape.items():
        names, flags = read_shape(shape)
        index = np.array(rows)
        values = np.frombuffer(b"".join([records[row].values for row in rows]), "<f8").reshape(len(rows), len(names))
        for column, name in enumerate(names):
            if name in fields:
                if name not in part.fields:
                    part.fields[name] = np.full(len(records), np.nan)
                part.fields[name][index] = values[:, column]
        for flag in flags:
            word, _, cell = flag.partition(":")
            if word in REJECTING and cell in cells:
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
