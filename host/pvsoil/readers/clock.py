"""Settles what the times of a file leave open: the order of day and month, and the zone."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.sun import DAY_S

from ..tables import Times
from .dialect import DATE_ORDERS, Dialect
from .spelling import DOTTED, civil_days
from .stamps import UNREADABLE, Stamps
from .zones import find_zone, standard_offset, to_utc

log = logging.getLogger(__name__)
_STRAY_SHARE = 0.01  # of rows, which may be garbled without casting doubt on the order


def zone_of(name: str, stated: str | None, dialect: Dialect) -> tzinfo:
    """The zone of a file's times without an offset. `stated` is the one that its header names."""
    if dialect.timezone is None:
        return find_zone(stated or dialect.site_zone, "site.timezone")
    zone = find_zone(dialect.timezone, "--timezone" if dialect.from_flags else "columns.timezone")
    if stated and find_zone(stated, name) != zone:
        chosen = dialect.setting("timezone", dialect.timezone)
        log.warning("%s says that its times are in %s, but %s overrides that.", name, stated, chosen)
    return zone


def _numbers(open_date: int) -> tuple[int, int, int]:
    return open_date % DOTTED // 10**6, open_date // 10**4 % 100, open_date % 10**4


def _days(open_date: int, order: str) -> int | None:
    a, b, c = _numbers(open_date)
    return civil_days(*{"day_first": (c, b, a), "month_first": (c, a, b), "year_first": (a, b, c)}[order])


def _example(open_date: int) -> str:
    return ("." if open_date >= DOTTED else "/").join(f"{number:02}" for number in _numbers(open_date))


def possible_orders(stamps: Stamps) -> list[str]:
    """The orders in which the file's dates exist. All three, if it has none to settle."""
    if not stamps.open_date.any():
        return DATE_ORDERS
    dates, counts = (array.tolist() for array in np.unique(stamps.open_date[stamps.open_date > 0], return_counts=True))
    days = {order: [_days(date, order) for date in dates] for order in DATE_ORDERS}
    misfits = {order: sum(n for n, day in zip(counts, days[order], strict=True) if day is None) for order in days}
    hopeless = sum(n for n, *found in zip(counts, *days.values(), strict=True) if not any(found))
    fewest = min(misfits.values())
    if fewest - hopeless > _STRAY_SHARE * sum(counts):
        return []
    orders = [order for order in DATE_ORDERS if misfits[order] == fewest]
    spans = {order: int(np.ptp([day for day in days[order] if day] or [0])) for order in orders}
    # Most two-digit dates also exist year first, but then a run of days becomes a run of years.
    if "year_first" in orders and spans["year_first"] > min(spans.values()):
        orders.remove("year_first")
    return orders


def choose_order(name: str, stamps: Stamps, own: list[str], others: Sequence[list[str]], dialect: Dialect) -> str:
    """`own` are the file's possible orders, and `others` those of the files read with it."""
    dates = sorted(set(stamps.open_date.tolist()) - {0})
    if not own:
        raise UserError(f"{name} has both day-first and month-first dates. Export it again with dates like 2025-06-15.")
    if dialect.date_order:
        if dialect.date_order in own or all(_days(date, dialect.date_order) for date in dates):
            return dialect.date_order
        misfit = _example(next(date for date in dates if not _days(date, dialect.date_order)))
        wrong, right = dialect.setting("date_order", dialect.date_order), dialect.setting("date_order", own[0])
        raise UserError(f"{name}: the date {misfit} does not fit {wrong}. Remove that, or use {right}.")
    orders = [order for order in own if all(order in other for other in others)] or own
    unclear = [date for date in dates if len({_days(date, order) for order in orders}) > 1]
    if not unclear:
        return orders[0]
    doubt = f"{name}: the date {_example(unclear[0])} could be " + " or ".join(o.replace("_", " ") for o in orders)
    choices = " or ".join(dialect.setting("date_order", order) for order in orders)
    if dates[0] < DOTTED or orders[0] != "day_first":
        raise UserError(f"{doubt}. Say which with {choices}.")
    log.warning("%s. With dots it is taken as day first; %s settles it.", doubt, choices)
    return orders[0]


def with_dates(stamps: Stamps, order: str) -> Times:
    dates, codes = np.unique(stamps.open_date, return_inverse=True)
    days = [_days(date, order) if date else 0 for date in dates.tolist()]
    shift = np.array([UNREADABLE if day is None else day * DAY_S for day in days])[codes]
    return np.where(shift == UNREADABLE, UNREADABLE, stamps.seconds + shift)


def local_to_utc(name: str, local: Times, zone: tzinfo, dialect: Dialect) -> Times:
    """UNREADABLE for a time that the clocks skipped."""
    result = to_utc(local, zone)
    standard = dialect.setting("timezone", standard_offset(zone, int(local[0])))
    if result.skipped.any():
        log.warning(
            "%s: %s does not exist in %s, where the clocks went forward. If the logger keeps standard time all year,"
            " every summer time is an hour out: use %s.",
            *(name, _wall(local[result.skipped][0]), zone, standard),
        )
        result.time[result.skipped] = UNREADABLE
    if dialect.repeated_hour == "second":
        result.time[result.repeated] = result.second_pass
    elif dialect.repeated_hour is None and result.repeated.any():
        log.warning(
            "%s: %s is ambiguous, since that hour is repeated when summer time ends in %s. %d such rows are taken as"
            ' the first pass. Settle it with %s or "second", or with %s if the logger keeps standard time all year.',
            *(name, _wall(local[result.repeated][0]), zone, result.repeated.sum()),
            *(dialect.setting("repeated_hour", "first"), standard),
        )
    return result.time


def _wall(seconds: int) -> str:
    return f"{datetime.fromtimestamp(int(seconds), UTC):%Y-%m-%d %H:%M}"
