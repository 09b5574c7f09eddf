"""Reads named columns from any table, with or without a time."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvsoil_station.core.errors import UserError

from ..tables import Floats, Mask, Times
from .clock import choose_order, local_to_utc, possible_orders, with_dates
from .columns import Column, Heading
from .dialect import Dialect
from .layout import NoTable
from .scan import EmptyFile, Scan, Texts
from .source import Progress, open_sources
from .stamps import UNREADABLE, Stamps

log = logging.getLogger(__name__)
_NO_DIALECT = Dialect(from_flags=True)


@dataclass(frozen=True)
class Table:
    """Columns under the caller's names. A column that the file lacks is absent."""

    numbers: dict[str, Floats]  # in each Column's unit; NaN where missing
    texts: dict[str, Texts]
    units: dict[str, str]  # as the file stated them; "" where it did not
    lines: Times  # each row's line in its file
    time: Times  # UTC seconds; empty for a table without a time

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, rows: Mask | Times) -> "Table":
        return Table(
            {name: values[rows] for name, values in self.numbers.items()},
            {name: values[rows] for name, values in self.texts.items()},
            self.units,
            self.lines[rows],
            self.time[rows] if len(self.time) else self.time,
        )


@dataclass(frozen=True)
class Part:
    """The table of one file or sheet, in its own order."""

    name: str
    table: Table
    headings: list[Heading]
    found: dict[str, Heading]  # by the caller's name


def read_table(path: str | Path, columns: Sequence[Column], dialect: Dialect = _NO_DIALECT) -> Table:
    """A small table without a time, in the file's order. A cell that cannot be read is a UserError."""
    first, *others = read_parts([path], columns, None, dialect, strict=True)
    for other in others:
        log.warning("%s is not read: only %s is.", other.name, first.name)
    return first.table


def read_series(
    paths: Iterable[str | Path], columns: Sequence[Column], dialect: Dialect = _NO_DIALECT, time: Sequence[str] = ()
) -> Table:
    """The rows of all the files, sorted by time, with overlaps merged and bad rows dropped and reported.

    `time` names the column or columns that hold the time, where the usual names do not.
    """
    return merge(read_parts(paths, columns, time, dialect, strict=False))


def read_parts(
    paths: Iterable[str | Path], columns: Sequence[Column], time: Sequence[str] | None, dialect: Dialect, strict: bool
) -> list[Part]:
    words = [name for name in (*(time or ()), *(column.names[0] for column in columns)) if not name.isascii()]
    progress = Progress()
    scans: list[Scan] = []
    empty: list[UserError] = []
    for path in paths:
        before, refusals = len(scans), []
        for source in open_sources(path, dialect, words):
            try:
                scans.append(Scan(source, columns, time, dialect, strict))
            except NoTable as refusal:  # a workbook may have sheets of notes and charts
                refusals.append((source, refusal))
                continue
            scans[-1].read(progress)
        reasons = [(source, refusal) for source, refusal in refusals if not isinstance(refusal, EmptyFile)]
        if len(scans) > before:
            for source, _ in reasons:
                log.info("%s is passed over: it lacks the columns.", source.name)
        elif reasons:
            source, refused = reasons[0]
            hint = f" It is not UTF-8: if those look wrong, use {dialect.setting('encoding', 'NAME')}."
            raise NoTable(f"{refused}{hint if source.code_page and not str(refused).isascii() else ''}")
        else:
            empty.append(UserError(f"{path} is empty. Export it again."))
    if not scans:
        raise empty[0] if empty else UserError("No file was given. Name at least one.")
    for error in empty:
        log.warning("%s", error)
    if time is None:
        return [_finish(scan, scan.lines(), None) for scan in scans]
    stamps = [scan.take_stamps() for scan in scans]
    orders = [possible_orders(stamp) for stamp in stamps]
    return [_settle(scan, stamp, own, orders, dialect) for scan, stamp, own in zip(scans, stamps, orders, strict=True)]


def _settle(scan: Scan, stamps: Stamps, own: list[str], orders: list[list[str]], dialect: Dialect) -> Part:
    time, lines = stamps.seconds, scan.lines()
    if stamps.open_date.any():
        time = with_dates(stamps, choose_order(scan.name, stamps, own, orders, dialect))
        impossible = lines[(time == UNREADABLE) & (stamps.open_date > 0)]
        scan.reject("dropped {} row{} with an impossible date", impossible, "", "there is no such date. Correct it.")
    local = stamps.local & (time != UNREADABLE)
    if scan.zone is not None and local.any():
        time[local] = local_to_utc(scan.name, time[local], scan.zone, dialect)
        cure = "the clocks skipped that time. Correct it, or add its offset."
        scan.reject("dropped {} row{} at a time that the clocks skipped", lines[local & (time == UNREADABLE)], "", cure)
    return _finish(scan, lines, time)


def _finish(scan: Scan, lines: Times, time: Times | None) -> Part:
    found = scan.layout.found
    numbers = {column.name: scan.take(column) for column in found if not column.text}
    texts = {column.name: scan.take(column) for column in found if column.text}
    table = Table(numbers, texts, scan.units, lines, lines[:0] if time is None else time)
    if (table.time == UNREADABLE).any():
        table = table.select(table.time != UNREADABLE)
    scan.report(len(table))
    headings = scan.layout.headings
    return Part(scan.name, table, headings, {column.name: headings[index] for column, index in found.items()})


def merge(parts: Sequence[Part]) -> Table:
    """One row for each time. Where files disagree, the one that starts first wins, whatever order they come in."""
    tables = [part.table for part in sorted(parts, key=lambda part: (part.table.time.min(initial=2**62), part.name))]
    table = tables[0] if len(tables) == 1 else _concatenate(tables)
    if (table.time[1:] > table.time[:-1]).all():
        return table
    table = table.select(np.argsort(table.time, kind="stable"))
    is_first = np.concatenate([[True], table.time[1:] != table.time[:-1]])
    if is_first.all():
        return table
    merged = table.select(is_first)
    repeats = np.flatnonzero(~is_first)[::-1]  # backwards, so that the earliest is written last
    targets = (np.cumsum(is_first) - 1)[repeats]
    differs = np.zeros(len(repeats), bool)
    for name, kept in merged.numbers.items():
        values = table.numbers[name][repeats]
        fills = np.isnan(kept[targets]) & ~np.isnan(values)
        kept[targets[fills]] = values[fills]
        differs |= ~np.isnan(values) & ~np.isclose(values, kept[targets], rtol=1e-6, atol=0)
    for name, texts in merged.texts.items():
        blank = (texts[targets] == "") & (table.texts[name][repeats] != "")
        texts[targets[blank]] = table.texts[name][repeats[blank]]
    if not differs.all():
        log.info("Merged %d duplicate rows, which repeat a time or add columns to it.", (~differs).sum())
    if differs.any():
        log.warning(
            "Dropped %d rows that repeat a time with other values (the first at %s); the earlier row stands."
            " Check that the files come from one station and that its clock was not reset.",
            *(differs.sum(), datetime.fromtimestamp(int(merged.time[targets[differs][-1]]), UTC).isoformat()),
        )
    return merged


def _concatenate(tables: Sequence[Table]) -> Table:
    def stack(groups: list[dict[str, NDArray[Any]]], blank: object, dtype: type) -> dict[str, NDArray[Any]]:
        names = dict.fromkeys(name for group in groups for name in group)
        pairs = list(zip(groups, tables, strict=True))
        return {
            name: np.concatenate([g[name] if name in g else np.full(len(t), blank, dtype) for g, t in pairs])
            for name in names
        }

    return Table(
        stack([table.numbers for table in tables], np.nan, float),
        stack([table.texts for table in tables], "", object),
        {name: unit for table in reversed(tables) for name, unit in table.units.items()},
        np.concatenate([table.lines for table in tables]),
        np.concatenate([table.time for table in tables]),
    )
