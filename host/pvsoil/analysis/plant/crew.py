"""Fits the blocks' own wash plans to one crew, which washes one block at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..products.wash_plan import HORIZON_DAYS, PLAN_DAYS

_ROUNDING = 1e-9  # days


@dataclass(frozen=True)
class Work:
    """Days count from today."""

    due: list[int]  # the best for the block alone
    days: float  # that the crew needs for it; 0 if there is no limit
    urgency: float  # the money that it loses on a day, for each kWp


@dataclass(frozen=True)
class Turn:
    block: int  # its place among the works
    due: int
    first: int  # day
    last: int


def schedule(works: Sequence[Work]) -> list[Turn]:
    """Blocks that fall due close together make one round, which is centred on their dates as far as it can be.

    A block that is washed early or late keeps its interval from then, so a crew that cannot keep up washes less often.
    """
    waiting = {index: [float(day) for day in work.due] for index, work in enumerate(works) if work.due}
    turns: list[Turn] = []
    free = 0.0
    while waiting:
        queue = sorted(waiting, key=lambda index: (math.floor(waiting[index][0]), -works[index].urgency))
        offsets: dict[int, float] = {}
        length, first_due = 0.0, waiting[queue[0]][0]
        for index in queue:
            if not offsets or waiting[index][0] < max(free, first_due) + length:
                offsets[index], length = length, length + works[index].days
        # The day on which the round would have to start for each block to be half done on its own date
        starts = [waiting[index][0] + 0.5 - offset - works[index].days / 2 for index, offset in offsets.items()]
        start = max(free, math.floor(sum(starts) / len(starts)))
        for index, offset in offsets.items():
            due, *later = waiting.pop(index)
            begin, end = start + offset, start + offset + works[index].days
            if begin < PLAN_DAYS:
                first = math.floor(begin + _ROUNDING)
                last = min(math.ceil(end - _ROUNDING) - 1, HORIZON_DAYS)
                turns.append(Turn(index, math.floor(due), first, max(first, last)))
                if later:
                    waiting[index] = [day + math.floor((begin + end) / 2) - due for day in later]
        free = start + length
    return turns
