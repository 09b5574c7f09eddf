"""Reads files that have a time column, and puts their rows on UTC."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from pvsoil_station.core.errors import UserError

from ..tables import Mask, Times
from ..zones import FIRST_TIME, LAST_TIME, utc_candidates
from .options import Options
from .table import Cells, Table
from .times import NO_OFFSET, Stamps, WrittenTimes, date_order

log = logging.getLogger(__name__)
TIME_NAMES = ("timestamp", "datetime", "time", "tmstamp", "measuredon", "timeutc", "utc", "date")
_UTC = re.compile(r"(?<![a-z])utc(?!\s*[-+\w])", re.I)


@dataclass(frozen=True)
class TimedCells:
    """`time` is set for the rows in `keep`."""

    cells: Cells
    time: Times
    keep: Mask
    dates_only: bool


class TimedFile:
    """Reads the columns at once. The times wait for `resolve`, since one file may settle another's date order."""

    def __init__(
        self, table: Table, options: Options, numeric: Sequence[int], textual: Sequence[int], zone: tzinfo | None = None
    ) -> None:
        self.path = table.path
        self._options = options
        columns = time_columns(table, options.columns.get("time"))
        says_utc = any(_UTC.search(f"{table.names[index]} {table.unit(index)}") for index in columns)
        self._zone = options.zone or zone or (UTC if says_utc else options.site_zone)
        only = columns[0] if len(columns) == 1 else None
        self._cells = table.read(numeric, [*columns, *textual], only, options.decimal)
        self.written = None if self._cells.stamps else WrittenTimes([self._cells.texts.pop(i) for i in columns])

    def resolve(self, order: str) -> TimedCells:
        stamps = self.written.stamps(order) if self.written else self._cells.stamps
        assert stamps is not None
        keep = stamps.valid & (stamps.seconds >= FIRST_TIME) & (stamps.seconds < LAST_TIME)
        example = f", such as {self.written.bad_example[:40]!r}" if self.written and self.written.bad_example else ""
        if len(keep) and not keep.any():
            raise UserError(
                f"{self.path}: no time can be read{example}. Name the date and time columns with columns.time,"
                " or write the times like 2025-06-15 08:30."
            )
        self._cells.dropped[f"with no readable time{example}"] += int((~keep).sum())
        time = stamps.seconds - stamps.offset
        local = np.flatnonzero(keep & (stamps.offset == NO_OFFSET))
        if len(local):
            time[local], keep[local] = self._to_utc(stamps, local)
        if dropped := +self._cells.dropped:
            reasons = "; ".join(f"{count} {reason}" for reason, count in dropped.items())
            log.warning("%s: dropped %d rows: %s.", self.path, dropped.total(), reasons)
        return TimedCells(self._cells, time, keep, stamps.dates_only)

    def _to_utc(self, stamps: Stamps, rows: np.ndarray) -> tuple[Times, Mask]:
        local = stamps.seconds[rows]
        early, late, keep = utc_candidates(local, self._zone)
        cure = 'if the logger keeps standard time all year, set columns.timezone, such as "UTC+1"'
        if stamps.dates_only:
            return np.maximum(early, late), np.ones(len(rows), bool)
        self._cells.dropped[f"in the hour that summer time skips ({cure})"] += int((~keep).sum())
        repeated = np.flatnonzero(keep & (early != late))
        if self._options.repeated_hour or not len(repeated):
            return late if self._options.repeated_hour == "second" else early, keep
        for day in np.unique(local[repeated] // (30 * 86400)):
            hour = repeated[local[repeated] // (30 * 86400) == day]
            turns = np.flatnonzero(np.diff(local[hour]) <= 0)
            if len(turns) == 1 and local[0] < local[-1]:
                early[hour[turns[0] + 1 :]] = late[hour[turns[0] + 1 :]]
                log.warning(
                    "%s: the repeated hour at the end of summer time is told apart by the order of the rows;"
                    " columns.repeated_hour or columns.timezone overrides this.",
                    self.path,
                )
            else:
                keep[hour] = False
                reason = (
                    'in the repeated hour at the end of summer time (set columns.repeated_hour = "first" or "second"'
                )
                self._cells.dropped[f"{reason}; or, {cure})"] += len(hour)
        return early, keep


def time_columns(table: Table, names: list[str] | None) -> list[int]:
    given = [table.find(name) for name in names or []]
    if given and None not in given:
        return [index for index in given if index is not None]
    date, clock = table.find("date"), table.find("time")
    if date is not None and clock is not None:
        whole = table.layout.sample and len(table.layout.sample[0]) > clock and len(table.layout.sample[0][clock]) > 15
        return [clock] if whole else [date, clock]
    if (index := table.find(*TIME_NAMES)) is not None and (not names or table.find("time") is not None):
        return [index]
    missing = " and ".join(repr(name) for name in names) if names else "of times"
    raise UserError(f"{table.path} has no column {missing}. Set columns.time; its columns are {table.listing()}.")


def resolve_all(files: Sequence[TimedFile], options: Options) -> list[TimedCells]:
    """A file that settles its own date order keeps it. The others go by all the files together."""
    resolved = []
    for file in files:
        try:
            order = options.date_order or date_order(file.written.dates if file.written else [], file.path)
        except UserError:
            order = date_order([day for other in files if other.written for day in other.written.dates], file.path)
        resolved.append(file.resolve(order))
    return resolved
