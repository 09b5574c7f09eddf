"""Rows of numbers that have no header to go by, as laboratory instruments write them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ..data.tables import Floats
from .dialect import Dialect
from .layout import SEPARATORS, SPACES, filled_width, split_line
from .numbers import AmbiguousNumber, blank_markers, decimal_mark, is_missing, parse_number
from .source import open_sources


@dataclass(frozen=True)
class Row:
    line: int
    entries: list[str]
    numbers: Floats | None  # None unless every entry is a number or missing


def bare_rows(path: str | Path, dialect: Dialect) -> list[Row]:
    """The lines that are not blank, of the file's first text or sheet."""
    lines: list[str] = []
    for source in open_sources(path, dialect):
        lines = b"".join(source.blocks).decode().splitlines()
        break
    filled = [line for line in lines if line.strip()]
    separator = next((s for s in SEPARATORS if 2 * sum(s in line for line in filled) > len(filled)), SPACES)
    split = [(number, split_line(line, separator)) for number, line in enumerate(lines, 1)]
    mark = dialect.decimal or decimal_mark(entry for _, entries in split for entry in entries)
    rows = []
    for number, entries in split:
        if width := filled_width(entries):
            try:
                rows.append(Row(number, entries[:width], _numbers(entries[:width], mark, dialect)))
            except AmbiguousNumber as error:
                cure = f"Say which is the decimal mark with {dialect.setting('decimal', 'MARK')}."
                raise UserError(f"{path}, line {number}: {str(error)!r} can be read two ways. {cure}") from None
    return rows


def _numbers(entries: list[str], mark: str | None, dialect: Dialect) -> Floats | None:
    try:
        values = np.array(["x"] if mark == "," else entries, float)
    except ValueError:
        parsed = [(np.nan, "") if is_missing(entry) else parse_number(entry, mark) for entry in entries]
        values = np.array([found[0] for found in parsed if found and not found[1]])
        if len(values) < len(entries):
            return None
    blank_markers(values, dialect.missing)
    return values


def two_columns(path: str | Path, dialect: Dialect) -> Floats | None:
    """The columns of a file that holds just two, whatever stands above and below them; otherwise None."""
    rows = bare_rows(path, dialect)
    widths = Counter(len(row.entries) for row in rows if row.numbers is not None)
    if not widths or widths.most_common(1)[0][0] != 2:
        return None
    pairs = [index for index, row in enumerate(rows) if row.numbers is not None and len(row.entries) == 2]
    for row in rows[pairs[0] : pairs[-1]]:
        if row.numbers is None or len(row.entries) > 2:
            raise UserError(f"{path}, line {row.line}: this is not a pair of numbers. Correct or remove it.")
    return np.array([rows[index].numbers for index in pairs]).T
