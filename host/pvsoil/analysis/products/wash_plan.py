"""The days on which to wash, by dynamic programming over the day and the dirt, with rain as a matter of chance."""

from random import Random

import numpy as np
from msgspec import Struct

from ...data.tables import Floats, Mask
from ..parameters import PARAMETERS

PLAN_DAYS = 365
HORIZON_DAYS = 2 * PLAN_DAYS  # so that a wash late in the year is credited with what it saves in the next
_INTERVALS = (*range(1, 40), *range(40, 120, 2), *range(120, PLAN_DAYS + 1, 7))
_RUNS = 200
_GRID = np.linspace(0, 1, 400) ** 2  # of the most dirt that there can be; finest where there is little


class Outlook(Struct, frozen=True):
    """What is expected on each day from today, which is day 0 and already past."""

    deposit: Floats  # optical depth, on clean glass
    removed: Floats  # the share of the dirt that rain and wind take off, on average
    slant: Floats  # the factor on the optical depth
    income: Floats  # of a clean plant
    one_cleaning: float = 0.0  # the share that they take off when they do come; 0 if they come every day
    levelling: float = 0.0  # by how much less dust the array keeps for each unit of depth on it

    def cleaning_share(self) -> Floats:
        """Of the dirt, that a cleaning on each day takes off."""
        return np.maximum(self.removed, max(self.one_cleaning, 1e-9))

    def steps(self, kept: Floats) -> tuple[Floats, Floats]:
        """The factor on the dirt and what is added to it, if rain leaves `kept`: by day from day 1, and by case."""
        added = self.deposit[1 : len(kept) + 1, None] * (1 + kept) / 2
        return kept * np.exp(-self.levelling * added), added


class Schedule(Struct, frozen=True):
    """The costs are of washes and lost energy. Each rule is followed for a year, and the best one from then on."""

    days: list[int]  # on whose evenings a wash is expected to fall due, over the whole horizon
    cost: float
    never_cost: float
    fixed_cost: float
    fixed_interval: int


def plan_washes(depth: float, ahead: Outlook, wash_cost: float) -> Schedule:
    """`depth` is today's dirt on the array."""
    depths = _GRID * max(depth + ahead.deposit.sum(), 1e-6)
    to_pay, limits = _best_rule(depths, ahead, wash_cost)
    week = min(PARAMETERS.booking_days, len(limits))
    days = _wash_days(depth, ahead, _booking(depth, ahead, wash_cost, week, depths, to_pay[week]), limits)

    year = min(PLAN_DAYS, len(limits))
    lost, left = _losses(depth, ahead, year)
    rest = lost[:, -1] + np.interp(left, depths, to_pay[year])  # from each start, with no other wash this year
    fixed = {interval: _fixed_cost(lost, rest, interval, wash_cost) for interval in _INTERVALS if interval <= year}
    interval = min(fixed, key=fixed.__getitem__)
    cost = min(np.interp(depth, depths, to_pay[0]), fixed[interval], rest[0])  # the grid is a little inexact
    return Schedule(days, float(cost), float(rest[0]), fixed[interval], interval)


def _best_rule(depths: Floats, ahead: Outlook, wash_cost: float) -> tuple[Floats, Floats]:
    """The least that is still to pay on each evening with each of the `depths`, and the dirt at which a wash pays.

    To wait is worth more than average rain suggests, because a rain that does come saves the whole wash.
    """
    count = len(ahead.income)
    lost = -ahead.income[:, None] * np.expm1(-ahead.slant[:, None] * depths)
    share = ahead.cleaning_share()
    chances = np.column_stack([1 - ahead.removed / share, ahead.removed / share])
    factor, added = ahead.steps(np.column_stack([np.ones(count), 1 - share])[1:])  # if it is dry, and if it is wet
    after = factor[:, :, None] * depths + added[:, :, None]
    to_pay, limits = np.zeros((count, len(depths))), np.empty(count - 1)
    for day in range(count - 1, 0, -1):
        waiting = chances[day].dot(np.interp(after[day - 1], depths, to_pay[day] + lost[day]))
        washing = waiting[0] + wash_cost
        limits[day - 1] = np.interp(washing, waiting, depths) if waiting[-1] > washing else np.inf
        np.minimum(waiting, washing, out=to_pay[day - 1])
    return to_pay, limits


def _booking(depth: float, ahead: Outlook, wash_cost: float, days: int, depths: Floats, to_pay: Floats) -> Mask:
    """On which of the first evenings to wash, if that is settled today. `to_pay` is from the evening after them.

    Rain cannot call off a crew that is booked. So a wash that only just pays is left for the owner's next asking.
    """
    share = ahead.cleaning_share()[1 : days + 1]
    chance = ahead.removed[1 : days + 1] / share
    wet = np.arange(2**days)[:, None] >> np.arange(days) & 1  # a row for each way that the rain can fall
    weights = np.where(wet, chance, 1 - chance).prod(axis=1)
    factor, added = ahead.steps((1 - share * wet).T)
    # Row 0 starts from today's dirt, and row n + 1 from a wash on evening n.
    dirt, lost = np.zeros((days + 1, len(wet))), np.zeros((days + 1, days + 1))
    dirt[0] = depth
    for day in range(1, days + 1):
        dirt[: day + 1] = dirt[: day + 1] * factor[day - 1] + added[day - 1]
        lost[:, day] = lost[:, day - 1] - ahead.income[day] * np.expm1(-ahead.slant[day] * dirt) @ weights
    least = lost[:, -1] + np.interp(dirt, depths, to_pay) @ weights
    booked = np.zeros((days + 1, days), bool)
    for row in reversed(range(days)):
        costs = lost[row, row:days] + wash_cost + least[row + 1 :]  # by the evening of the next wash
        if costs.min() < least[row]:
            evening = row + int(costs.argmin())
            least[row], booked[row] = costs.min(), booked[evening + 1] | (np.arange(days) == evening)
    return np.asarray(booked[0])


def _wash_days(depth: float, ahead: Outlook, booked: Mask, limits: Floats) -> list[int]:
    """The rule is run through many possible years of rain. Each date is where their mean count gains a wash.

    One run with average rain would not do: its dirt may level off below the limit that every dry spell passes.
    """
    share = ahead.cleaning_share()[1:, None]
    # Not numpy's generators, which take half as long to import as the plan takes to make.
    draws = np.frombuffer(Random(0).randbytes(2 * len(limits) * _RUNS), "<u2").reshape(-1, _RUNS)
    factor, added = ahead.steps(1 - share * (draws < 2**16 * ahead.removed[1:, None] / share))
    dirt, washed = np.full(_RUNS, depth), np.empty(added.shape, bool)
    for day, limit in enumerate([*np.where(booked, -np.inf, np.inf).tolist(), *limits[len(booked) :].tolist()]):
        washed[day] = dirt > limit
        dirt = dirt * factor[day] * ~washed[day] + added[day]
    counts = np.cumsum(washed.mean(axis=1))
    return list(np.searchsorted(counts, np.arange(0.5, counts[-1])).tolist())


def _losses(depth: float, ahead: Outlook, days: int) -> tuple[Floats, Floats]:
    """The money lost up to each column's day, and the dirt on the last.

    Row 0 starts from today's dirt, and row n + 1 from a wash on day n.
    """
    factors, gains = ahead.steps(1 - ahead.removed[1 : days + 1, None])  # with average rain
    unwashed = [depth]
    for factor, added in np.hstack([factors, gains]).tolist():
        unwashed.append(unwashed[-1] * factor + added)
    # A wash takes off the dirt of its day, of which a known share would have been left on each later one.
    logs = np.append(0, np.cumsum(np.log(factors)))
    spared = np.exp(np.minimum(logs - logs[:-1, None], 0)) * np.array(unwashed)[:-1, None]
    dirt = np.vstack([[0, *unwashed[1:]], np.triu(unwashed - spared, 1)])
    lost = -ahead.income[: days + 1] * np.expm1(-dirt * ahead.slant[: days + 1])
    return np.cumsum(lost, axis=1), dirt[:, -1]


def _fixed_cost(lost: Floats, rest: Floats, interval: int, wash_cost: float) -> float:
    """Of washing every so many days for a year, beginning on the best day for that."""
    days = np.arange(len(rest) - 1)
    turns = wash_cost + np.where(
        days + interval < len(days), lost[days + 1, np.minimum(days + interval, len(days))], rest[1:]
    )
    return float((lost[0, :interval] + np.bincount(days % interval, turns)).min())
