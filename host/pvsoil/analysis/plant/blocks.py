"""A station as a block of its plant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import time_zone

from ...data.plants import Block
from ...data.results import ResultRows, Summary
from ...data.tables import Event, Floats, Mask, Times
from ...data.zones import day_number, day_text, local_days
from ..daily.bins import noon_of
from ..products.economics import Economics


def first_noon_after(time: int, settings: Settings) -> str:
    """Its local date."""
    day = int(local_days(np.array([time]), time_zone(settings.site.timezone))[0])
    return day_text(day + (time > noon_of(day, settings)))


def block_of(settings: Settings, summary: Summary, events: Sequence[Event]) -> Block | None:
    """None if the station belongs to no plant."""
    if settings.plant is None:
        return None
    return Block(
        station=settings.id,
        label=settings.label,
        plant=settings.plant,
        plant_label=settings.tables["plant"]["label"],
        wash_kwp_per_day=settings.tables["plant"]["wash_kwp_per_day"],
        economics=settings.tables.get("economics"),
        cell=summary.cell,
        date=summary.date,
        reason=summary.reason,
        advice=summary.advice,
        washes=[first_noon_after(event.time, settings) for event in events if event.kind == "wash_array"],
    )


@dataclass(frozen=True)
class BlockDays:
    """A block on each of the plant's days; NaN where it was not measured.

    Losses are as a cell would have them, without `array_loss_factor`, so that blocks can be compared.
    """

    block: Block
    economics: Economics
    loss: Floats  # of the array
    u95: Floats
    cell_loss: Floats
    cell_washed: Mask
    sunlight: Floats  # as a share of the year's
    washed: Mask  # the array, since the noon before

    @property
    def yearly_kwh(self) -> float:
        return self.economics.plant_kwp * self.economics.yield_kwh_per_kwp


def block_days(block: Block, economics: Economics, rows: ResultRows, days: Times) -> BlockDays:
    # After a `replace` the cell may have another name, so the first cell of each day stands in.
    daily = {row.date: row for row in (*reversed(rows.daily), *rows.of_cell(block.cell).daily)}
    table = np.full((len(days), 4), np.nan)
    for date, row in daily.items():
        if row.array_loss is not None and days[0] <= (day := day_number(date)) <= days[-1]:
            table[day - days[0]] = np.array([row.array_loss, row.sr_u95, row.sr_energy, row.clean_kwh], float)
    loss, u95, sr_energy, clean_kwh = table.T
    cell_washed = np.isin(days, [day_number(each.date) for each in rows.cleanings if each.cause == "wash"])
    return BlockDays(
        block,
        economics,
        loss / economics.array_loss_factor,
        u95,
        1 - sr_energy,
        cell_washed,
        clean_kwh / (economics.plant_kwp * economics.yield_kwh_per_kwp),
        np.isin(days, list(map(day_number, block.washes))),
    )
