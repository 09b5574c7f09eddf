"""Writes results as JSON, and rows as CSV, JSON or Parquet, one at a time."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, BinaryIO, TextIO

from ..data.encoding import to_plain

Rows = Iterable[Mapping[str, Any]]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_PARQUET_ROWS = 50_000


def _defused(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula. An apostrophe keeps it text."""
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)):
        return "'" + value
    return value


def print_json(result: object) -> None:
    """In ASCII, so that it is valid whatever the terminal's encoding."""
    print(json.dumps(to_plain(result), allow_nan=False))


def write_csv(rows: Rows, columns: Sequence[str], file: TextIO, header: bool = True) -> None:
    # With both characters as the line's end, text that holds either one is quoted.
    writer = csv.writer(file, lineterminator="\r\n")
    if header:
        writer.writerow(map(_defused, columns))
    writer.writerows([_defused(row.get(column)) for column in columns] for row in rows)


def write_json(rows: Rows, columns: Sequence[str], file: TextIO) -> None:
    file.write("[")
    for index, row in enumerate(rows):
        file.write(
            ("," if index else "") + "\n" + json.dumps({name: row.get(name) for name in columns}, allow_nan=False)
        )
    file.write("\n]\n")


def write_parquet(rows: Rows, columns: Mapping[str, type], file: BinaryIO) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    types = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), list: pa.list_(pa.string())}
    schema = pa.schema([(name, types[kind]) for name, kind in columns.items()])
    rest = iter(rows)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        while batch := list(islice(rest, _PARQUET_ROWS)):
            writer.write_table(pa.Table.from_pylist(batch, schema))
