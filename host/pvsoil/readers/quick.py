"""The quick way through a tidy file, with Arrow's CSV reader. Whatever that refuses is read cell by cell instead."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..tables import Floats
from .layout import SPACES, Layout
from .numbers import MISSING
from .times import NO_OFFSET, Stamps

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:?\d\d)?")


def _array(column: Any, dtype: type) -> Any:
    """From the buffers, because Arrow's `to_numpy` imports pandas, which takes longer than all the reading."""
    parts = []
    for chunk in column.chunks:
        validity, data = chunk.buffers()
        values: Any = np.frombuffer(data or b"", dtype, len(chunk))
        if chunk.null_count:
            valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(chunk), bitorder="little")
            values = np.where(valid, values, np.nan)
        parts.append(values)
    return np.concatenate(parts)


def read_quickly(
    body: memoryview, layout: Layout, decimal: str, numeric: Sequence[int], textual: Sequence[int], time: int | None
) -> tuple[dict[int, Floats], dict[int, list[str]], Stamps | None] | None:
    """Numbers and texts by column, and the times if the column `time` is plain ISO 8601; or None."""
    if (
        layout.separator == SPACES
        or not layout.sample
        or max([*numeric, *textual]) >= min(layout.width, len(layout.sample[0]))
    ):
        return None
    types = {str(index): pa.float64() for index in numeric} | {str(index): pa.string() for index in textual}
    iso = _ISO.fullmatch(layout.sample[0][time]) if time is not None else None
    if iso:
        types[str(time)] = pa.timestamp("s", tz="UTC" if iso[2] else None)
    nulls = [form for word in MISSING for form in (word, word.upper(), word.title())] + ["NaN"]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=[str(index) for index in range(layout.width)]),
            pyarrow.csv.ParseOptions(delimiter=layout.separator, newlines_in_values=len(textual) > 1),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=nulls, decimal_point=decimal
            ),
            memory_pool=pa.system_memory_pool(),  # gives the memory back
        )
    except pa.ArrowInvalid:
        return None
    if not table.num_rows or (iso and table[str(time)].null_count):
        return None
    stamps = None
    if iso:
        seconds = _array(table[str(time)], np.int64)
        stamps = Stamps(
            seconds, np.full(len(seconds), 0 if iso[2] else NO_OFFSET, np.int32), np.ones(len(seconds), bool)
        )
    texts = {index: table[str(index)].to_pylist() for index in textual if not (iso and index == time)}
    return {index: _array(table[str(index)], np.float64) for index in numeric}, texts, stamps
