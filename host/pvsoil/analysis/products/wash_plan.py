"""The days on which to wash, by dynamic programming over the day of the last wash."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats

PLAN_DAYS = 365
HORIZON_DAYS = 2 * PLAN_DAYS  # so that a wash late in the year is credited with what it saves in the next
_INTERVALS = (*range(1, 40), *range(40, 120, 2), *range(120, PLAN_DAYS + 1, 7))


@dataclass(frozen=True)
class Outlook:
    """What is expected on each day from today, which is day 0 and already past."""

    deposit: Floats  # optical depth
    removed: Floats  # the share of the dirt that rain and wind take off
    slant: Floats  # the factor on the optical depth
    income: Floats  # of a clean plant


@dataclass(frozen=True)
class Schedule:
    """The costs are of washes and lost energy. Each rule is followed for a year, and the best plan from then on."""

    days: list[int]  # on whose evenings to wash, over the whole horizon
    cost: float
    never_cost: float
    fixed_cost: float
    fixed_interval: int


def plan_washes(depth: float, ahead: Outlook, wash_cost: float) -> Schedule:
    """`depth` is today's dirt on the array."""
    count = len(ahead.income)
    lost = _losses(depth, ahead)
    # best[row]: the least that is still to pay from that start, and choice[row] the next wash; `count` stands for none.
    best, choice = np.zeros(count + 1), np.zeros(count + 1, np.int64)
    onward = np.zeros(count + 1)  # by the day of a wash: its price and all that follows
    for row in range(count, -1, -1):
        totals = lost[row, row:] + onward[row:]
        choice[row] = row + totals.argmin()
        best[row] = totals[choice[row] - row]
        if row:
            onward[row - 1] = wash_cost + best[row]
    days = [int(choice[0])]
    while days[-1] < count:
        days.append(int(choice[days[-1] + 1]))

    year = min(PLAN_DAYS, count)
    rest = (lost[: year + 1, year:] + onward[year:]).min(axis=1)  # from each start, with no other wash this year
    fixed = {interval: _fixed_cost(lost, rest, interval, wash_cost) for interval in _INTERVALS if interval <= year}
    interval = min(fixed, key=fixed.__getitem__)
    return Schedule(days[:-1], float(best[0]), float(rest[0]), fixed[interval], interval)


def _losses(depth: float, ahead: Outlook) -> Floats:
    """The money lost up to each column's day. Row 0 starts from today's dirt, and row n + 1 from a wash on day n."""
    count, kept = len(ahead.income), 1 - ahead.removed
    unwashed = [depth]
    for share, deposit in zip(kept[1:].tolist(), ahead.deposit[1:].tolist(), strict=True):
        unwashed.append(unwashed[-1] * share + deposit * (1 + share) / 2)
    # A wash takes off the dirt of its day, of which rain would have left a known share on each later one.
    logs = np.cumsum(np.log(kept))
    lost = np.zeros((count + 1, count + 1))
    spared = np.exp(np.minimum(logs - logs[:, None], 0)) * np.array(unwashed)[:, None]
    lost[1:, :-1] = np.triu(np.expm1((spared - unwashed) * ahead.slant), 1)
    lost[0, 1:-1] = np.expm1(-ahead.slant * unwashed)[1:]
    lost[:, :-1] *= -ahead.income
    return np.cumsum(lost, axis=1)


def _fixed_cost(lost: Floats, rest: Floats, interval: int, wash_cost: float) -> float:
    """Of washing every so many days for a year, beginning on the best day for that."""
    days = np.arange(len(rest) - 1)
    turns = wash_cost + np.where(
        days + interval < len(days), lost[days + 1, np.minimum(days + interval, len(days))], rest[1:]
    )
    return float((lost[0, :interval] + np.bincount(days % interval, turns)).min())
