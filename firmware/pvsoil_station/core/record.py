"""Averages samples into one record."""

import math

from . import quality
from .light import dark_flags

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .sample import Sample
    from .settings import Settings


def rounded(field: str, value: float) -> float:
    """A value with no more digits than its sensor resolves."""
    return float(f"{value:.6g}") if "isc_" in field or field.startswith("sr_") else round(value, 2)


class Averager:
    def __init__(self, time: int, period_s: int) -> None:
        self.time = time
        self.period_s = period_s
        self._count = 0
        self._flags: list[str] = []
        self._unsteady: dict[str, int] = {}
        # [count, first value, sum and sum of squares of the distance from it], which 32-bit floats can hold
        self._sums: dict[str, list[float]] = {}

    def add(self, sample: "Sample") -> None:
        self._count += 1
        for field, value in sample.values.items():
            sums = self._sums.setdefault(field, [0, value, 0.0, 0.0])
            distance = value - sums[1]
            sums[0] += 1
            sums[2] += distance
            sums[3] += distance * distance
        # One bad sample flags the record: without it, the two cells' means would cover different moments.
        self._flags += [flag for flag in sample.flags if flag not in self._flags]
        for name in set(sample.unsteady):
            self._unsteady[name] = self._unsteady.get(name, 0) + 1

    def record(self, settings: "Settings") -> "dict[str, Any]":
        record: dict[str, Any] = {"time": self.time, "period_s": self.period_s, "n": self._count}
        for field, (count, first, total, squares) in self._sums.items():
            record[field] = rounded(field, first * count + total if field == "rain" else first + total / count)
            if count > 1 and (field == "poa" or field.startswith("isc_")):
                deviation = math.sqrt(max(0.0, squares - total * total / count) / (count - 1))
                record["sd_" + field] = float(f"{deviation:.3g}")
        unsteady = [name for name, count in self._unsteady.items() if 2 * count > self._count]
        flags = quality.pair_flags(quality.UNSTEADY, sorted(unsteady), len(settings.soiled))
        flags = self._flags + [flag for flag in flags if flag not in self._flags]
        flags += dark_flags(settings, record)
        if flags:
            record["flags"] = flags
        return record
