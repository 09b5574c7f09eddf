"""Time zones, and local times to UTC for whole arrays."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise

import numpy as np

from pvsoil_station.pi.config import time_zone

from ..tables import Mask, Times

DAY_S = 86400
_OFFSET = re.compile(r"(?:utc|gmt|z)|(?:utc|gmt)? ?([-+−]) ?(\d\d?)(?::?([0-5]\d)(?::00)?)?", re.IGNORECASE)


def fixed_offset(text: str) -> int | None:
    """The seconds east of Greenwich that "Z", "UTC-7" or "+05:30" stands for."""
    match = _OFFSET.fullmatch(text.strip())
    if not match or int(match[2] or 0) > 14:
        return None
    return (1 if match[1] == "+" else -1) * (int(match[2] or 0) * 3600 + int(match[3] or 0) * 60)


def find_zone(name: str, key: str) -> tzinfo:
    """The zone that an IANA name or a fixed offset stands for, or a UserError about `key`."""
    offset = fixed_offset(name)
    return time_zone(name, key) if offset is None else timezone(timedelta(seconds=offset))


def abbreviations(zone: tzinfo) -> dict[str, int]:
    """The zone's own, such as CET and CEST. Others are not guessed: CST and IST each name three zones."""
    moments = [datetime(year, month, 15, tzinfo=zone) for year in (2010, 2025) for month in (1, 7)]
    return {str(moment.tzname()).lower(): _offset_at(zone, int(moment.timestamp())) for moment in moments}


def standard_offset(zone: tzinfo, moment: int) -> str:
    """The zone's winter offset in the year from `moment`, such as "UTC-07:00"."""
    return str(timezone(timedelta(seconds=min(_offset_at(zone, moment + month * 30 * DAY_S) for month in range(12)))))


@dataclass(frozen=True)
class Localised:
    time: Times  # UTC; the first pass where a time is `repeated`
    skipped: Mask  # times that the clocks jumped over
    repeated: Mask  # times that happened twice, where the order of the rows does not tell which pass is meant
    second_pass: Times  # the other reading of each `repeated` time, in order


def to_utc(local: Times, zone: tzinfo) -> Localised:
    """Converts wall-clock seconds, given in the order of the file."""
    skipped, repeated = np.zeros(len(local), bool), np.zeros(len(local), bool)
    changes, offsets = _changes(zone, int(local.min()) - DAY_S, int(local.max()) + DAY_S)
    if not changes:
        return Localised(local - offsets[0], skipped, repeated, local[:0])
    before, after = np.array(offsets[:-1]), np.array(offsets[1:])
    starts, ends = changes + np.minimum(before, after), changes + np.maximum(before, after)
    era = np.searchsorted(ends, local, "right")
    time = local - np.array(offsets)[era]
    affected = np.flatnonzero(np.searchsorted(starts, local, "right") > era)
    for change in set(era[affected].tolist()):
        rows = affected[era[affected] == change]
        if after[change] > before[change]:
            skipped[rows] = True
            continue
        in_order = rows[::-1] if local[0] > local[-1] else rows
        turns = np.flatnonzero(np.diff(local[in_order]) <= 0)
        if len(turns) == 1:
            time[in_order[turns[0] + 1 :]] += before[change] - after[change]
        else:
            repeated[rows] = True
    return Localised(time, skipped, repeated, local[repeated] - after[era[repeated]])


def _offset_at(zone: tzinfo, moment: int) -> int:
    return int((datetime.fromtimestamp(moment, zone).utcoffset() or timedelta()).total_seconds())


def _changes(zone: tzinfo, start: int, end: int) -> tuple[list[int], list[int]]:
    """The UTC times at which the offset changes, and the offsets before, between and after them."""
    changes, offsets = [], [_offset_at(zone, start)]
    for low, high in pairwise(range(start, end + DAY_S, DAY_S)):
        if (offset := _offset_at(zone, high)) != offsets[-1]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset_at(zone, middle) == offsets[-1] else (low, middle)
            changes.append(high)
            offsets.append(offset)
    return changes, offsets
