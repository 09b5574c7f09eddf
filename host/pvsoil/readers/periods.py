"""Puts each row where its period lies: rows that are stamped at its end, and rows that are a whole day."""

import logging
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from pvsoil_station.core import sun
from pvsoil_station.core.settings import Site

from ..data.steps import WHOLE_DAY_S, periods
from ..data.tables import Floats, Mask, Times
from ..data.zones import day_start, local_days, utc_offsets
from .table import Table

log = logging.getLogger(__name__)
_SHORT_S = 900  # the means of a period up to this long are as good at its end as in its middle
_DAY_MEAN_W_M2 = 900  # no plane gets this much on average from sunrise to sunset


def alone_in_a_day(time: Times) -> Mask:
    """The rows that are a day or more from both neighbours, and have one."""
    far = np.concatenate([[len(time) > 1], np.diff(time) >= WHOLE_DAY_S, [len(time) > 1]])
    return np.asarray(far[:-1] & far[1:])[: len(time)]


def _midnights(table: Table, rows: Mask, zone: tzinfo, at_end: bool) -> tuple[Times, Mask]:
    """The start, at the site, of the date that each of the rows bears, and which bear no time of day."""
    time = table.time[rows]
    wall = np.where(time % sun.DAY_S == 0, time, time + utc_offsets(time, table.zone or zone))
    dateless = wall % sun.DAY_S == 0
    days = wall // sun.DAY_S - (dateless & at_end)
    return np.array([day_start(day, zone) for day in days.tolist()], np.int64), dateless


def days_from_midnight(table: Table, zone: tzinfo, at_end: bool) -> Table:
    """Weather: a day's row is of its own date, at whatever hour it is stamped."""
    if not (rows := alone_in_a_day(table.time)).any():
        return table
    time = table.time.copy()
    time[rows] = _midnights(table, rows, zone, at_end)[0]
    return replace(table, time=time)


def whole_days(table: Table, light: Floats | None, site: Site, zone: tzinfo, at_end: bool) -> Table:
    """Readings: marks the rows that are a day's means with a `period_s`. `light` is in W/m², if there is any.

    Where that is more than a day's mean can be, the rows are single readings, and those without an hour are of noon.
    """
    if not (rows := alone_in_a_day(table.time)).any():
        return table
    midnights, dateless = _midnights(table, rows, zone, at_end)
    days = local_days(midnights, zone)
    noons = np.array(
        [
            sun.solar_noon(sun.solar_day(at + sun.DAY_S // 2, site.longitude), site.longitude)
            for at in midnights.tolist()
        ]
    )
    means = dateless | (light is None) | (rows.sum() >= 10)  # a few stray rows say nothing of the kind
    if light is not None:
        hours = noons[:, None] + np.arange(0, sun.DAY_S, 1800)
        daylight = (sun.direction(hours, site.latitude, site.longitude, np)[2] > 0).mean(axis=1)
        means &= (light[rows] > _DAY_MEAN_W_M2 * daylight).mean() < 0.1
    time, period = table.time.copy(), np.full(len(table), np.nan)
    time[rows] = np.where(means, midnights, np.where(dateless, noons, time[rows]))
    period[np.flatnonzero(rows)[means]] = sun.DAY_S
    if (means | dateless).any():
        taken = "the means of a whole day" if means.any() else "readings at noon"
        log.info("%s: %d rows, one a day, are read as %s.", table.name, len(days), taken)
    return replace(table, time=time, numbers=table.numbers | ({"period_s": period} if means.any() else {}))


def to_the_middle(table: Table, at_end: bool) -> Table:
    """Moves the stamps of long periods, other than whole days, from their start or end to their middle."""
    seconds = np.nan_to_num(periods(table.time, at_end))
    shift = np.where((seconds > _SHORT_S) & (seconds < WHOLE_DAY_S), seconds // 2, 0).astype(np.int64)
    return replace(table, time=table.time + (-shift if at_end else shift))


def rain_before_midnight(table: Table, zone: tzinfo) -> None:
    """The rain of a period that ends at midnight fell on the day before, so in place it joins the row before."""
    if (rain := table.numbers.get("rain")) is None:
        return
    rows = np.flatnonzero(rain[1:] > 0) + 1
    time = table.time[rows]
    rows = rows[((time + utc_offsets(time, zone)) % sun.DAY_S == 0) & (time - table.time[rows - 1] < WHOLE_DAY_S)]
    rain[rows - 1] = np.nan_to_num(rain[rows - 1]) + rain[rows]
    rain[rows] = 0
