"""Dates and times in their common spellings."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pvsoil_station.core.errors import UserError

from ..tables import Mask, Times

NO_OFFSET = -(10**6)
ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = 25569
_OFFSET = r"(?:UTC|GMT)?\s*([-+−])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    rf"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\b\.?)?\s*(?:{_OFFSET}\b(?![-./])|(Z|UTC|GMT)\b)?", re.I
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?)?")
_DOTTED_CLOCK = re.compile(r"(?<=[ T])(\d\d?)[.h](\d\d)(?:\.(\d\d))?$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLER = re.compile(r"t|at|of|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)\w*|[年月日]")
_Date = tuple[int, int, int, str]  # the three numbers as written, and the orders that they may be in


@dataclass(frozen=True)
class Stamps:
    """Times as written: seconds on the writer's clock, and that clock's offset from UTC where it is given."""

    seconds: Times
    offset: NDArray[np.int32]
    valid: Mask
    dates_only: bool = False


def parse_offset(text: str) -> int | None:
    """Seconds east of Greenwich, from text such as "UTC-7", "+05:30" or "-5"."""
    match = re.fullmatch(_OFFSET, text.strip(), re.I)
    return _offset(*match.groups()) if match and int(match[2]) <= 14 else None


def _offset(sign: str, hours: str, minutes: str | None) -> int:
    return (1 if sign == "+" else -1) * (3600 * int(hours) + 60 * int(minutes or 0))


@lru_cache(maxsize=200_000)
def _clock(text: str) -> tuple[int, int, str] | None:
    """Seconds into the day, the offset, and what follows."""
    match = _CLOCK.match(text)
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[5] and hour <= 12:
        hour = hour % 12 + 12 * (match[5].upper() == "P")
    if minute > 59 or second > 60 or 3600 * hour + 60 * minute + second > 86400:
        return None
    second += (match[4] or "").startswith("99")  # a spreadsheet's rounding
    offset = _offset(match[6], match[7], match[8]) if match[6] else 0 if match[9] else NO_OFFSET
    return 3600 * hour + 60 * minute + second, offset, text[match.end() :]


@lru_cache(maxsize=20_000)
def _date(text: str) -> _Date | None:
    if compact := _COMPACT.fullmatch(text.strip(" T")):
        return int(compact[1]), int(compact[2]), int(compact[3]), "ymd"
    words = [word for word in re.findall(r"[^\W\d_]+", text.casefold()) if not _FILLER.fullmatch(word)]
    digits = re.findall(r"[0-9]+", text)
    if any(len(part) > 4 for part in digits):
        return None
    numbers = [int(part) for part in digits]
    if len(words) == 1 and words[0][:3] in _MONTHS and len(numbers) == 2:
        day, year = reversed(numbers) if len(digits[0]) == 4 else numbers
        return year, _MONTHS.index(words[0][:3]) + 1, day, "ymd"
    if words or len(numbers) != 3:
        return None
    # Nobody writes the month first with dots.
    orders = "ymd" if len(digits[0]) == 4 else "dmy" if "." in text else "dmy mdy" + " ymd" * (len(digits[2]) == 2)
    return numbers[0], numbers[1], numbers[2], orders


def _day_number(written: _Date, order: str) -> int | None:
    if written[3] == "ymd":
        order = "ymd"
    year, month, day = (written[:3][order.index(letter)] for letter in "ymd")
    try:
        return date(year + (2000 if year < 70 else 1900 if year < 100 else 0), month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def _split(text: str) -> tuple[_Date | int | None, int | None, int]:
    """The date as written or as a day number, the seconds into it, and the offset."""
    text = text.strip()
    colon = text.find(":")
    if colon < 0:
        if compact := _COMPACT.fullmatch(text):
            clock = f" {compact[4]}:{compact[5]}:{compact[6] or '00'}{compact[7] or ''}" if compact[4] else ""
            return _split(f"{compact[1]}-{compact[2]}-{compact[3]}{clock}")
        if re.fullmatch(r"\d{5,13}([.,]\d+)?", text):
            number = float(text.replace(",", "."))
            if 20000 < number < 80000:
                return -_EXCEL_EPOCH_DAYS, round(number * 86400), NO_OFFSET
            return (0, int(number / 1000 if number > 1e11 else number), 0) if number > 1e8 else (None, 0, 0)
        if _date(text) is None and (dotted := _DOTTED_CLOCK.search(text)):
            return _split(f"{text[: dotted.start()]}{dotted[1]}:{dotted[2]}:{dotted[3] or '00'}")
        return _date(text), None, NO_OFFSET
    start = max(0, colon - 2 if text[colon - 2 : colon].isdigit() else colon - 1)
    parsed = _clock(text[start:])
    return (_date(text[:start] + " " + parsed[2]), parsed[0], parsed[1]) if parsed else (None, 0, 0)


class WrittenTimes:
    """A column of times, parsed as far as that can be without knowing whether the day or the month comes first."""

    def __init__(self, columns: Sequence[list[str]]) -> None:
        texts = columns[0] if len(columns) == 1 else [_join(parts) for parts in zip(*columns, strict=True)]
        self._index: dict[_Date | int | None, int] = {}
        codes, seconds, offsets = [], [], []
        self._dates_only = True
        self.bad_example: str | None = None
        for text in texts:
            written, second, offset = _split(text)
            codes.append(self._index.setdefault(written, len(self._index)))
            seconds.append(second or 0)
            offsets.append(offset)
            if written is None:
                self.bad_example = self.bad_example or text
            elif second is not None:
                self._dates_only = False
        self._codes, self._seconds = np.array(codes, np.intp), np.array(seconds, np.int64)
        self._offsets = np.array(offsets, np.int32)
        self.dates = [written for written in self._index if isinstance(written, tuple)]

    def stamps(self, order: str) -> Stamps:
        days = [_day_number(written, order) if isinstance(written, tuple) else written for written in self._index]
        valid = np.array([day is not None for day in days], bool)[self._codes]
        seconds = np.array([day or 0 for day in days], np.int64)[self._codes] * 86400 + self._seconds
        return Stamps(seconds, self._offsets, valid, self._dates_only)


def _join(parts: tuple[str, ...]) -> str:
    if len(parts) >= 4 and all(part.strip().isdigit() for part in parts):  # year, month, day, hour ...
        return "-".join(parts[:3]) + " " + ":".join(part.strip().zfill(2) for part in (*parts[3:], "0")[:3])
    # A spreadsheet keeps a date as its midnight.
    return " ".join([parts[0].removesuffix(" 00:00:00"), *parts[1:]])


def date_order(dates: Iterable[_Date], source: object) -> str:
    """The one order in which the most of these dates exist, or a UserError."""
    open_dates = [written for written in dates if written[3] != "ymd"]
    orders = [order for order in ORDERS if any(order in written[3] for written in open_dates)] or ["ymd"]
    if "ymd" in orders[1:] and len({written[0] for written in open_dates}) > len(
        {written[2] for written in open_dates}
    ):
        orders.remove("ymd")  # the year would change more often than the day
    readings = {order: [_day_number(written, order) for written in open_dates] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    best = [order for order in orders if readings[order].count(None) == fewest]
    if any(readings[order] != readings[best[0]] for order in best):
        example = "/".join(f"{number:02d}" for number in open_dates[0][:3])
        choices = " or ".join(f'"{order}"' for order in best)
        raise UserError(
            f"{source}: dates such as {example} do not show whether the day or the month comes first."
            f" Set columns.date_order = {choices} in station.toml."
        )
    return best[0]
