"""Reads whole columns of dates and times, short of the two things that need the whole file: date order and zone."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvsoil_station.core.sun import DAY_S

from ..tables import Mask, Times
from .cells import Cells, cells_of, join, split_at_colon
from .spelling import Stamp, parse_stamp

UNREADABLE = -(2**62)
_ANY_DAY = "2000-01-01 "
_DAYS, _OPEN_DATE, _SECONDS, _HALF, _OFFSET, _ZONED = range(6)
_FAILED = Stamp(days=-1)


@dataclass(frozen=True)
class Stamps:
    seconds: Times  # since 1970, or since midnight where `open_date` is set; UNREADABLE if there is no time
    local: Mask  # whether that is on the wall clock, and not yet UTC
    open_date: NDArray[np.int32]  # as in Stamp


def read_stamps(columns: Sequence[Any], zones: Mapping[str, int]) -> Stamps:
    """From Arrow strings: one column, a date and a time, or year, month, day, hour, minute and second."""
    parts = _from_one(columns[0], zones) if len(columns) == 1 else _from_many(list(map(cells_of, columns)), zones)
    clock, half = parts[_SECONDS], parts[_HALF]
    failed = (parts[_DAYS] < 0) | ((half == 1) & (clock >= 13 * 3600))
    clock = np.where(half > 0, clock % (DAY_S // 2) + (half - 1) * (DAY_S // 2), clock)
    seconds = np.where(failed, UNREADABLE, parts[_DAYS] * DAY_S + clock - parts[_OFFSET])
    return Stamps(seconds, parts[_ZONED] == 0, np.where(failed, 0, parts[_OPEN_DATE]).astype(np.int32))


def _parse(texts: Iterable[str], zones: Mapping[str, int]) -> Times:
    """One row for each field of Stamp."""
    return np.array([parse_stamp(text, zones) or _FAILED for text in texts], np.int64).reshape(-1, len(_FAILED)).T


def _combine(day: Times, clock: Times) -> Times:
    clock[_DAYS] = np.where(clock[_DAYS] < 0, -1, day[_DAYS])
    clock[_OPEN_DATE] = day[_OPEN_DATE]
    clock[_SECONDS] += day[_SECONDS]
    return clock


def _from_one(strings: Any, zones: Mapping[str, int]) -> Times:
    # A year of minutes has only 8760 different beginnings ("4/14/2021 13") and 60 endings ("05:00").
    hours, rests = split_at_colon(strings)
    if len(hours.texts) < len(strings) / 2:
        day = _parse((text + ":00" for text in hours.texts), zones)[:, hours.codes]
        parts = _combine(day, _parse((f"{_ANY_DAY}0:{text}" for text in rests.texts), zones)[:, rests.codes])
        again = np.flatnonzero((parts[_DAYS] < 0) | (day[_ZONED] > 0))
    else:
        parts, again = np.empty((len(_FAILED), len(strings)), np.int64), np.arange(len(strings))
    if len(again):
        texts = strings.to_pylist()
        parts[:, again] = _parse((texts[row] for row in again.tolist()), zones)
    return parts


def _from_many(columns: list[Cells], zones: Mapping[str, int]) -> Times:
    by_number = len(columns) >= 3 and any(re.fullmatch(r"\s*\d{1,4}\s*", text) for text in columns[0].texts[:9])
    dates = join(columns[:3], "-") if by_number else columns[0]
    day = _parse(dates.texts, zones)[:, dates.codes]
    rest = columns[3:] if by_number else columns[1:]
    if not rest:
        return day
    day[_SECONDS] = 0  # a spreadsheet may repeat the time, or midnight, in the date column
    clocks = join(rest, ":" if by_number else " ")
    return _combine(day, _parse((_ANY_DAY + _as_clock(text) for text in clocks.texts), zones)[:, clocks.codes])


def _as_clock(text: str) -> str:
    text = re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text.strip())
    if re.fullmatch(r"0[.,]\d{3,}", text):  # a spreadsheet's fraction of a day
        minutes, seconds = divmod(round(float(text.replace(",", ".")) * DAY_S), 60)
        return f"{minutes // 60}:{minutes % 60}:{seconds}"
    return text or "none"
