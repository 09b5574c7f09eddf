"""Arrow arrays as numpy's. Arrow's own conversions import pandas, which takes longer than reading a year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Cells:
    """A column of text, with each different text held once so that it is parsed once."""

    texts: list[str]
    codes: NDArray[np.integer[Any]]  # each row's index into `texts`

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]


def _view(array: Any, dtype: type, extra: int = 0) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array) + extra]


def numbers_of(column: Any, dtype: type, null: float) -> NDArray[Any]:
    values: NDArray[Any] = np.empty(len(column), dtype)
    start = 0
    for chunk in filter(len, column.chunks):
        part = values[start : start + len(chunk)]
        part[:] = _view(chunk, dtype)
        if chunk.null_count:
            valid = np.unpackbits(np.frombuffer(chunk.buffers()[0], np.uint8), bitorder="little")
            part[valid[chunk.offset : chunk.offset + len(chunk)] == 0] = null
        start += len(chunk)
    return values


def cells_of(strings: Any) -> Cells:
    encoded = strings.dictionary_encode()
    return Cells(encoded.dictionary.to_pylist(), _view(encoded.indices, np.int32))


def split_at_colon(strings: Any) -> tuple[Cells, Cells]:
    """The text before each row's first colon, and after it. Both are the whole text where there is none."""
    import pyarrow.compute

    pieces = pyarrow.compute.split_pattern(strings, ":", max_splits=1)
    cells, bounds = cells_of(pieces.values), _view(pieces, np.int32, extra=1)
    return _used(cells.texts, cells.codes[bounds[:-1]]), _used(cells.texts, cells.codes[bounds[1:] - 1])


def _used(texts: list[str], codes: NDArray[Any]) -> Cells:
    used = np.bincount(codes, minlength=len(texts)) > 0
    return Cells([texts[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[codes])


def join(columns: Sequence[Cells], separator: str) -> Cells:
    joined = columns[0]
    for cells in columns[1:]:
        pairs, codes = np.unique(joined.codes.astype(np.int64) * len(cells.texts) + cells.codes, return_inverse=True)
        indices = (divmod(pair, len(cells.texts)) for pair in pairs.tolist())
        joined = Cells([joined.texts[a].strip() + separator + cells.texts[b].strip() for a, b in indices], codes)
    return joined
