"""Puts back the readings of two cells that were on each other's inputs or columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pvsoil_station.core import quality
from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings

from .periods import END_OF_TIME
from .tables import Mask, Readings

SWAP = "swap"  # its name in a log
TEMPERATURES = "temperatures"  # and the flag of one in which the thermometers were crossed too
_OF_THE_LIGHT = ("isc_", "sd_isc_", "g_", "pmax_")
_OF_AN_INPUT = (quality.SATURATED, quality.SENSOR_FAULT)
Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True)
class Swap:
    start: int  # UTC seconds
    end: int | None  # not included; None while it lasts
    soiled: str
    reference: str
    temperatures: bool = False  # a thermometer has an input of its own, so it goes along only if this is set
    note: str | None = None

    def overlaps(self, other: "Swap") -> bool:
        """Whether the two give one cell's readings away at the same time."""
        at_once = self.start < (other.end or END_OF_TIME) and other.start < (self.end or END_OF_TIME)
        return at_once and bool({self.soiled, self.reference} & {other.soiled, other.reference})


def swapped_pair(settings: Settings, cell: str | None, how: str) -> tuple[str, str]:
    """The soiled cell that a user meant, and its reference. `how` is the way to name it, for a message."""
    pairs = {soiled.name: reference.name for soiled, reference in settings.pairs}
    if not pairs:
        raise UserError(f"{settings.id} has no pair of cells that could be swapped.")
    if cell is None and len(pairs) == 1:
        (cell,) = pairs
    if cell is None or cell not in pairs:
        raise UserError(f"Name the soiled cell of the swapped pair with {how}: {' or '.join(pairs)}.")
    return cell, pairs[cell]


def swapped_back(readings: Readings, swaps: Iterable[Swap]) -> Readings:
    """Swaps of one pair that overlap say the same thing twice, so they do not cancel."""
    periods: dict[tuple[str, str], tuple[Mask, Mask]] = {}
    for swap in sorted(swaps, key=lambda swap: swap.soiled):
        rows = (swap.start <= readings.time) & (readings.time < (swap.end or END_OF_TIME))
        if rows.any():
            light, heat = periods.get((swap.soiled, swap.reference), (rows, np.zeros_like(rows)))
            periods[swap.soiled, swap.reference] = (light | rows, heat | (rows & swap.temperatures))
    fields, flags = dict(readings.fields), dict(readings.flags)
    for (soiled, reference), (light, heat) in periods.items():
        for quantity in _OF_THE_LIGHT:
            _exchange(fields, quantity + soiled, quantity + reference, light, np.nan)
        _exchange(fields, "t_" + soiled, "t_" + reference, heat, np.nan)
        for word in _OF_AN_INPUT:
            _exchange(flags, quality.flag(word, soiled), quality.flag(word, reference), light, False)
        if (ratio := "sr_" + soiled) in fields:  # a logger's own, made with each cell's rating on the other's current
            fields[ratio] = np.where(light, np.nan, fields[ratio])
    return Readings(readings.time, fields, flags)


def _exchange(columns: dict[str, NDArray[Value]], first: str, second: str, rows: Mask, absent: float) -> None:
    if rows.any() and (first in columns or second in columns):
        one, other = columns.get(first, absent), columns.get(second, absent)
        columns[first], columns[second] = np.where(rows, other, one), np.where(rows, one, other)
