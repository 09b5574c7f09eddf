"""Rows of numbers that have no header to go by, as laboratory instruments write them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ..data.tables import Floats
from .columns import Heading
from .dialect import Dialect
from .layout import SEPARATORS, SPACES, filled_width, listed, looks_numeric, split_line
from .limits import check_table
from .numbers import AmbiguousNumber, blank_markers, decimal_mark, is_missing, parse_number
from .source import open_sources, refuse_markup
from .units import is_unit

_FEWEST_POINTS = 5


@dataclass(frozen=True)
class Row:
    line: int
    entries: list[str]
    numbers: Floats | None  # None unless every entry is a number or missing


class EitherMark(UserError):
    """Nothing in the file tells whether its commas are decimal marks."""


@dataclass(frozen=True)
class Block:
    """An unbroken run of rows of numbers, among an instrument's settings and notes."""

    above: list[Row]  # since the block before
    columns: Floats  # NaN where a row stops short

    def headings(self) -> list[Heading]:
        """From the nearest row above that is wide enough, with the units of a row between them. Empty without one."""
        rows = [row.entries for row in self.above[-3:] if row.numbers is None and len(row.entries) >= len(self.columns)]
        if len(rows) > 1 and all(not entry or is_unit(entry) for entry in rows[-1]):
            return [Heading(text, unit) for text, unit in zip(*rows[-2:], strict=False)][: len(self.columns)]
        return [Heading(text) for text in rows[-1]][: len(self.columns)] if rows else []


def bare_rows(path: str | Path, dialect: Dialect) -> list[Row]:
    """The lines that are not blank, of the file's first text or sheet."""
    lines: list[str] = []
    for source in open_sources(path, dialect):
        lines = b"".join(source.blocks).decode().splitlines()
        break
    filled = [line for line in lines if line.strip()]
    refuse_markup(str(path), filled)
    filled = [line for line in filled if looks_numeric(line.lstrip('" \t'))] or filled  # notes may outnumber the data
    separator = next((s for s in SEPARATORS if 2 * sum(s in line for line in filled) > len(filled)), SPACES)
    check_table(str(path), 1, 1 + max((line.count(separator) for line in lines), default=0))
    split = [(number, split_line(line, separator)) for number, line in enumerate(lines, 1)]
    mark = dialect.decimal or decimal_mark(entry for _, entries in split for entry in entries)
    rows = []
    for number, entries in split:
        if width := filled_width(entries):
            try:
                rows.append(Row(number, entries[:width], _numbers(entries[:width], mark, dialect)))
            except AmbiguousNumber as error:
                cure = f"Say which is the decimal mark with {dialect.setting('decimal', 'MARK')}."
                raise EitherMark(f"{path}, line {number}: {str(error)!r} can be read two ways. {cure}") from None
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


def number_blocks(path: str | Path, rows: list[Row]) -> list[Block]:
    """The longest block, and any others that have the same headings. A stray line within one is a UserError."""
    runs: list[list[int]] = []
    for index, row in enumerate(rows):
        if row.numbers is not None and len(row.entries) > 1:
            if not (runs and runs[-1][-1] == index - 1):
                runs.append([])
            runs[-1].append(index)
    if not runs:
        return []
    longest = max(runs, key=len)
    runs = [run for run in runs if run is longest or len(run) >= min(_FEWEST_POINTS, len(longest))]
    blocks = []
    for run, start in zip(runs, [0, *(run[-1] + 1 for run in runs)], strict=False):
        widths = Counter(len(rows[index].entries) for index in run)
        while len(run) > 2 and widths[len(rows[run[0]].entries)] == 1:  # a line of counts just above the data
            run = run[1:]
        columns = np.full((max(len(rows[index].entries) for index in run), len(run)), np.nan)
        for point, index in enumerate(run):
            columns[: len(rows[index].entries), point] = rows[index].numbers
        blocks.append(Block(rows[start : run[0]], columns))
    main = blocks[runs.index(longest)]
    for edge, step in ((longest[0], -1), (longest[-1], 1)):
        stray, beyond = (rows[i] if 0 <= i < len(rows) else None for i in (edge + step, edge + 2 * step))
        if not (stray and beyond and beyond.numbers is not None and len(beyond.entries) == len(main.columns)):
            continue
        if looks_numeric(stray.entries[0]) or (step > 0 and stray.entries != [h.text for h in main.headings()]):
            raise UserError(f"{path}, line {stray.line}: this is not a row of numbers. Correct or remove it.")
    return [block for block in blocks if block is main or (main.headings() and block.headings() == main.headings())]


def found_in(rows: list[Row], blocks: list[Block]) -> str:
    """Words for what a file that is refused does hold."""
    if not blocks:
        return f"Its {len(rows)} lines have no table of numbers" + (
            f", and begin {' '.join(rows[0].entries)[:60]!r}." if rows else "."
        )
    count, points = blocks[0].columns.shape
    headed = f"headed {listed(blocks[0].headings())}" if blocks[0].headings() else "without headings"
    return f"It has {points} rows of {count} numbers, {headed}."
