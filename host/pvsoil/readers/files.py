"""Reads named columns from any table, with or without a time."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from pvsoil_station.core.errors import UserError

from .columns import Column
from .dialect import Dialect
from .layout import NoTable
from .scan import EmptyFile, Scan
from .source import Progress, open_sources
from .table import Table, merge

log = logging.getLogger(__name__)
_NO_DIALECT = Dialect(from_flags=True)


def read_table(path: str | Path, columns: Sequence[Column], dialect: Dialect = _NO_DIALECT) -> Table:
    """A small table without a time, in the file's order. An entry that cannot be read is a UserError."""
    first, *others = read_parts([path], columns, None, dialect, strict=True)
    for other in others:
        log.warning("%s is not read: only %s is.", other.name, first.name)
    return first


def read_series(
    paths: Iterable[str | Path], columns: Sequence[Column], dialect: Dialect = _NO_DIALECT, time: Sequence[str] = ()
) -> Table:
    """The rows of all the files, sorted by time, with overlaps merged and bad rows dropped and reported.

    `time` names the column or columns that hold the time, where the usual names do not.
    """
    return merge(read_parts(paths, columns, time, dialect, strict=False))


def read_parts(
    paths: Iterable[str | Path], columns: Sequence[Column], time: Sequence[str] | None, dialect: Dialect, strict: bool
) -> list[Table]:
    words = [name for name in (*(time or ()), *(column.names[0] for column in columns)) if not name.isascii()]
    progress = Progress()
    scans: list[Scan] = []
    empty: list[UserError] = []
    for path in paths:
        before, refusals = len(scans), []
        for source in open_sources(path, dialect, words):
            try:
                scans.append(Scan(source, columns, time, dialect, strict, progress))
            except NoTable as refusal:  # a workbook may have sheets of notes and charts
                refusals.append((source, refusal))
                continue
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
    return [scan.table([other.dates for other in scans]) for scan in scans]
