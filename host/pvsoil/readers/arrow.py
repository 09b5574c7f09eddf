"""Arrow columns as numpy's. `to_numpy` would import pandas, which takes longer than reading a year."""

from typing import Any

import numpy as np

from ..data.tables import Floats, Times

FEW_ROWS = 500  # which Python goes through sooner than Arrow loads its compute functions


def floats(column: Any) -> Floats:
    """Of numbers or of times in seconds, with NaN for a null."""
    kind = np.float64 if column.type == "double" else np.int64
    values, start = np.empty(len(column)), 0
    for chunk in filter(len, column.chunks):
        (valid, data), rows = chunk.buffers(), slice(chunk.offset, chunk.offset + len(chunk))
        own = values[start : (start := start + len(chunk))]
        own[:] = np.frombuffer(data, kind, rows.stop)[rows]
        if chunk.null_count:
            own[np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[rows] == 0] = np.nan
    return values


def distinct(column: Any) -> tuple[list[str], Times]:
    """Each different text once, so that it is parsed once, and each row's index among them."""
    if len(column) < FEW_ROWS:
        texts: dict[str, int] = {}
        codes = np.array([texts.setdefault(text, len(texts)) for text in column.to_pylist()], np.int64)
        return list(texts), codes
    encoded = column.combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), np.from_dlpack(encoded.indices).astype(np.int64)
