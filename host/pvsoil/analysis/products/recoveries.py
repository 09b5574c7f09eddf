"""What each wash of the array recovered."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...data.results import ResultRows


@dataclass(frozen=True)
class Recovery:
    """None where the array's loss is not known on both sides of the wash."""

    loss_before: float | None = None
    share: float | None = None  # of the energy, on the first day
    energy_kwh: float | None = None  # until the next wash or the last row, less what rain would have cleaned anyway


def recoveries(rows: ResultRows, washes: Sequence[str]) -> list[Recovery]:
    """`rows` are of one cell. `washes` are the dates whose noon was the first after each, in order."""
    known = [row for row in rows.daily if row.array_loss is not None]
    rains = {cleaning.date: cleaning.recovery for cleaning in rows.cleanings if cleaning.cause != "wash"}
    found = []
    for date, following in pairwise([*washes, "9999"]):
        before = [row for row in known if row.date < date][-1:]
        after = [row for row in known if date <= row.date < following]
        if not (before and after):
            found.append(Recovery())
            continue
        first = share = max((before[0].array_loss or 0) - (after[0].array_loss or 0), 0)
        energy = 0.0
        for previous, row in pairwise([*before, *after]):
            if row.date in rains and previous.sr:
                share *= max(0, 1 - rains[row.date] / max(1 - previous.sr, 1e-9))
            energy += share * (row.clean_kwh or 0)
        found.append(Recovery(before[0].array_loss, first, energy))
    return found
