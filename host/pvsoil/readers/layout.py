"""Finds the table in a text: its separator, its header and units, and the columns that are wanted."""

import csv
import difflib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from .columns import Column, Heading, find_column, name_key
from .formats.nrg import name_channels
from .limits import COLUMNS, check_table
from .numbers import decimal_mark, is_missing
from .preamble import Preamble, read_preamble
from .stamps import parse_stamp

SPACES = " "
# The fifth is a backslash and a t, which some spectrometers write for a tab.
SEPARATORS = ["\t", ";", ",", "|", "\\t", SPACES]
_SAMPLE_ROWS = 60
_TIME = Column("time", aliases=("timestamp", "date_time", "time_utc", "timestamp_utc", "date_time_utc", "local_time"))
_DATE = Column("date", aliases=("datum", "fecha", "day"))
_CLOCK = Column(
    "time",
    aliases=("zeit", "uhrzeit", "hora", "heure", "tijd", "time_utc", "local_time", "hour", "hhmm", "hour_minute", "hr"),
)
_CALENDAR = [
    Column(part, aliases=tuple(others))
    for part, *others in map(str.split, ["year yr yyyy", "month mo", "day dy", "hour hr", "minute", "second"])
]
_DAY_OF_YEAR = Column("doy", aliases=("day_of_year", "julian_day", "jday", "yday", "day_rtm"))
_CLOCK_TEXT = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")
_NUMERIC = re.compile(r"[-+−(]?[.,]?\d(?!/[^\W\d])")
_WORD = re.compile(r'"[^"]*"|[^\s"]+')


class NoTable(UserError):
    """The text has no header with the wanted columns."""


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: list[Heading]
    first_line: int  # the number of lines before the first row
    width: int  # of most rows
    found: dict[Column, int]  # the index of each column that is present
    time: list[int]  # the columns that make up the time
    day_of_year: bool  # whether the first two of them are a year and the number of its day
    preamble: Preamble
    decimal: str | None  # as the first rows show it
    sample: list[list[str]]  # the first rows


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        entries = [word.strip('"') for word in _WORD.findall(line)]
    elif len(separator) > 1 or '"' not in line or len(line) > csv.field_size_limit():
        entries = line.split(separator)
    else:
        entries = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [entry.strip() for entry in entries]


def filled_width(entries: Sequence[str]) -> int:
    return next((width for width in range(len(entries), 0, -1) if entries[width - 1]), 0)


def looks_numeric(entry: str) -> bool:
    return _NUMERIC.match(entry) is not None


def find_layout(
    name: str, lines: list[str], columns: Sequence[Column], time: Sequence[str] | None, time_may_differ: bool = False
) -> Layout:
    """`time` names the time's columns: empty to look for the usual ones, None for a table without.

    With `time_may_differ`, the usual ones stand in where those that it names are absent.
    """
    long_lines = (text for text in lines if len(text) >= COLUMNS)
    check_table(name, 1, 1 + max((text.count(mark) for text in long_lines for mark in SEPARATORS), default=0))
    line, separator, headings = _find_header(lines, columns, time)
    if time and time_may_differ and not all(find_column(Column(heading), headings) for heading in time):
        return find_layout(name, lines, columns, [])
    first_line = line + 1
    for index in range(first_line, min(line + 5, len(lines))):
        entries = split_line(lines[index], separator)
        if _is_data(entries):
            break
        if first_line == line + 1 and any(entries) and not entries[0].startswith("#"):
            units = entries + [""] * len(headings)
            headings = [replace(heading, unit=heading.unit or units[i]) for i, heading in enumerate(headings)]
        first_line = index + 1 if any(entries) else first_line
    sample = [split_line(text, separator) for text in lines[first_line : first_line + _SAMPLE_ROWS]]
    sample = [entries for entries in sample if any(entries) and not entries[0].startswith("#")]
    found = _locate(name, columns, headings)
    indices = [] if time is None else _find_time(name, time, headings, sample)
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else len(headings)
    decimal = decimal_mark(entry for row in sample for index, entry in enumerate(row) if index not in indices)
    above, below = (
        [split_line(text, separator) for text in part] for part in (lines[:line], lines[line + 1 : first_line])
    )
    of_time = [headings[index] for index in indices]
    day_of_year = bool(find_column(_DAY_OF_YEAR, of_time[1:2])) or _counts_days(sample, indices)
    preamble = read_preamble(above, below, of_time)
    return Layout(separator, headings, first_line, width, found, indices, day_of_year, preamble, decimal, sample)


def _counts_days(sample: list[list[str]], time: list[int]) -> bool:
    """After a year, a number past 12 is no month."""
    rows = [(row[time[0]], row[time[1]]) for row in sample if len(time) > 1 and len(row) > max(time)]
    return any(
        re.fullmatch(r"\d{4}", year) and re.fullmatch(r"\d{2,3}", day) and int(day) > 12 for year, day in rows[:1]
    )


def _is_data(entries: Sequence[str]) -> bool:
    return any(looks_numeric(entry) or parse_stamp(entry, {}) for entry in entries if entry)


def _find_header(
    lines: list[str], columns: Sequence[Column], time: Sequence[str] | None
) -> tuple[int, str, list[Heading]]:
    """The line that names most of the wanted columns or, failing that, the one above the first numbers."""
    wanted = [*columns, *([] if time is None else [Column(name) for name in time] or [_TIME, _DATE])]
    best: tuple[tuple[int, int], int, str, list[Heading]] = ((0, 0), 0, ",", [])
    rows = 0
    for index, line in enumerate(lines):
        entries = split_line(line, best[2])
        if len(entries) >= best[0][1] > 1 and 2 * sum(map(looks_numeric, entries)) > filled_width(entries):
            rows += 1
            if rows > _SAMPLE_ROWS or best[0][0] > 2 or best[0][0] == len(wanted):
                break
            continue
        for separator in [separator for separator in SEPARATORS if separator in line] or [","]:
            entries = split_line(line.lstrip("#") if separator == SPACES else line, separator)
            if separator == SPACES and any(mark in line for mark in SEPARATORS[:-1]):
                continue
            headings = [Heading(entry) for entry in entries[: filled_width(entries)]]
            if any(entry[:2].lower() == "ch" for entry in entries) and len(entries) > 2:
                headings = name_channels([split_line(text, separator) for text in lines[:index]], headings)
            named = len({found[0] for column in wanted if (found := find_column(column, headings))})
            # A label and its value, or a sentence, may hold a wanted name without being the header.
            if any(map(looks_numeric, entries[1:2])) and len(headings) == 2:
                named = 0
            score = (named, len(headings) if separator != SPACES else min(len(headings), named + 1))
            if score > best[0]:
                best, rows = (score, index, separator, headings), 0
    return best[1:]


def listed(headings: Sequence[Heading]) -> str:
    names = [repr(heading.text[:40]) for heading in headings if heading.text]
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def not_found(wanted: str, headings: Sequence[Heading]) -> str:
    """Words for a column that is absent, with the nearest that is there."""
    names = {name_key(name): name for heading in headings for name in (*heading.also, heading.text)}
    close = difflib.get_close_matches(name_key(wanted), names, n=1, cutoff=0.75)
    hint = f" Did you mean {names[close[0]]!r}?" if close else ""
    return f"has no column {wanted!r}.{hint} Its columns are {listed(headings)}."


def _locate(name: str, columns: Sequence[Column], headings: list[Heading]) -> dict[Column, int]:
    found = {}
    for column in columns:
        indices = find_column(column, headings)
        if len(indices) > 1:
            rivals = listed([headings[index] for index in indices])
            raise UserError(
                f"{name}: {column.name} could be any of the columns {rivals}. Choose one, or rename the rest."
            )
        if indices:
            found[column] = indices[0]
        elif column.required:
            raise NoTable(f"{name} {not_found(column.names[0], headings)} Rename the one that holds {column.name}.")
    if columns and all(column.text and not column.required for column in found):
        wanted = ", ".join(column.names[0] for column in columns if not column.text)
        raise NoTable(f"{name} has none of the columns {wanted}. Its columns are {listed(headings)}.")
    return found


def _find_time(name: str, given: Sequence[str], headings: list[Heading], sample: list[list[str]]) -> list[int]:
    def first(column: Column) -> list[int]:
        return find_column(column, headings)[:1]

    def dated(index: int) -> bool:
        entries = [row[index] for row in sample[:9] if index < len(row) and not is_missing(row[index])]
        if first(_DATE) and all(re.fullmatch(r"\d\d?([-.]\d\d){2}", entry) for entry in entries):
            return False  # 12.30.00 beside a date is a time of day
        return any(parse_stamp(re.sub(r"(?<=\d) [A-Z]{3,4}$", "", entry), {}) for entry in entries)

    chosen = [index for heading in given for index in first(Column(heading))]
    if given and len(chosen) == len(given):
        return chosen
    if given and not (first(Column("time")) and first(Column("seq"))):  # our own export needs no mapping
        absent = next(heading for heading in given if not first(Column(heading)))
        raise NoTable(f"{name} {not_found(absent, headings)} Correct the name given for the time.")
    if first(_TIME) and dated(first(_TIME)[0]):
        return first(_TIME)
    clocks = (index for index in range(len(headings)) if sample and all(_is_clock(row, index) for row in sample[:9]))
    clock = first(_CLOCK) or [*clocks][:1]
    calendar = [index for part in _CALENDAR for index in first(part)]
    if all(map(first, _CALENDAR[: max(3, len(calendar))])):
        return calendar + (clock if len(calendar) == 3 else [])
    if first(_DATE) and (dated(first(_DATE)[0]) or not first(_CALENDAR[0])):
        timed = any(":" in "".join(row[first(_DATE)[0] :][:1]) for row in sample[:9])
        return first(_DATE) + (first(_CLOCK) if timed else clock)
    if first(_CALENDAR[0]) and first(_DAY_OF_YEAR):
        by_hour = [index for part in _CALENDAR[3:] for index in first(part)]
        return first(_CALENDAR[0]) + first(_DAY_OF_YEAR) + (by_hour if first(_CALENDAR[3]) else clock)
    if first(_DATE):
        return first(_DATE) + clock
    if first(_TIME):
        return first(_TIME)
    # A whole number may be a record's number, so a column without a known name must look like a date.
    if sample and not sample[0][0].replace(".", "", 1).isdigit() and dated(0):
        return [0, 1] if re.fullmatch(r"\d\d?:\d\d.*", "".join(sample[0][1:2])) and ":" not in sample[0][0] else [0]
    raise NoTable(f"{name} {not_found('time', headings)}")


def _is_clock(row: list[str], index: int) -> bool:
    return index < len(row) and _CLOCK_TEXT.fullmatch(row[index]) is not None
