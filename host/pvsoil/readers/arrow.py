"""Arrow columns as numpy's. `to_numpy` would import pandas, which takes longer than reading a year."""

from typing import Any

import numpy as np
import pyarrow

from ..data.tables import Floats, Times

FEW_ROWS = 500  # which Python goes through sooner than Arrow loads its compute functions


def floats(column: Any) -> Floats:
    """Of numbers or of times in seconds, with NaN for a null."""
    array = column.combine_chunks()
    batch = pyarrow.record_batch([array if array.type == "double" else array.view(pyarrow.int64())], ["values"])
    return np.array(batch.to_tensor(null_to_nan=True).to_numpy()[:, 0])


def distinct(column: Any) -> tuple[list[str], Times]:
    """Each different text once, so that it is parsed once, and each row's index among them."""
    if len(column) < FEW_ROWS:
        texts: dict[str, int] = {}
        codes = np.array([texts.setdefault(text, len(texts)) for text in column.to_pylist()], np.int64)
        return list(texts), codes
    encoded = column.combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), np.from_dlpack(encoded.indices).astype(np.int64)
