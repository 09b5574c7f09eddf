"""Time zones, and local times to UTC for whole arrays."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from pvsoil_station.core.sun import DAY_S
from pvsoil_station.pi.config import time_zone

from ..tables import Mask, Times
from ..zones import utc_candidates, utc_offsets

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
    return {
        str(moment.tzname()).lower(): int((moment.utcoffset() or timedelta()).total_seconds()) for moment in moments
    }


def standard_offset(zone: tzinfo, moment: int) -> str:
    """The zone's winter offset in the year from `moment`, such as "UTC-07:00"."""
    offsets = utc_offsets(moment + 30 * DAY_S * np.arange(12), zone)
    return str(timezone(timedelta(seconds=int(offsets.min()))))


@dataclass(frozen=True)
class Localised:
    time: Times  # UTC; the first pass where a time is `repeated`
    skipped: Mask  # times that the clocks jumped over
    repeated: Mask  # times that happened twice, where the order of the rows does not tell which pass is meant
    second_pass: Times  # the other reading of each `repeated` time, in order


def to_utc(local: Times, zone: tzinfo) -> Localised:
    """Converts wall-clock seconds, given in the order of the file."""
    time, late, exists = utc_candidates(local, zone)
    repeated = exists & (time != late)
    rest = np.flatnonzero(repeated)[:: -1 if local[0] > local[-1] else 1]
    while len(rest):
        same_night = abs(local[rest] - local[rest[0]]) < DAY_S
        rows, rest = rest[same_night], rest[~same_night]
        turns = np.flatnonzero(np.diff(local[rows]) <= 0)
        if len(turns) == 1:  # the clock is seen to go back
            second_pass = rows[turns[0] + 1 :]
            time[second_pass] = late[second_pass]
            repeated[rows] = False
    return Localised(time, ~exists, repeated, late[repeated])
