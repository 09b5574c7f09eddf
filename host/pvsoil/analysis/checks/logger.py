"""What is wrong with the logger: it freezes, mixes up its inputs, gives impossible values, clips or loses its zero.

Such records were left out or put right when their day was summed up, so these checks only name them.
"""

from collections.abc import Iterator

import numpy as np

from pvsoil_station.core.quality import SATURATED, SENSOR_FAULT

from ...data.codes import Code
from ...data.tables import Mask
from ..statistics import median
from .record import Finding, Record


def frozen_logger(record: Record) -> Iterator[Finding]:
    """Both cells repeat one value for two hours or more."""
    if (rows := record.days.frozen & record.recent).any():
        measured = f"Both cells repeat one value for hours {record.span(rows)}."
        yield Finding(Code.FROZEN, rows, measured, "Those hours are left out.", "Check the logger.")


def copied_signal(record: Record) -> Iterator[Finding]:
    """Both cells give the very same values all through a noon."""
    if (rows := record.pair.copied & record.recent).any():
        yield Finding(
            Code.SENSOR_FAULT,
            rows,
            f"{record.pair.cell.name} and its reference give the very same values {record.span(rows)}, which two cells"
            " never do.",
            "Those days are left out.",
            "Check that each has its own input and its own column.",
        )


def _days_with(word: str, record: Record, share: float) -> Mask:
    """The recent days on which over that share of the noon window was rejected for that reason."""
    lost, counted = np.array([(day.rejected.get(word, 0), day.noon.records) for day in record.pair.days]).T
    return np.asarray((lost > share * (lost + counted)) & record.recent & (not record.pair.ready))


def impossible_records(
    record: Record, share: float = 0.25, least_days: int = 5, of_days: int = 14
) -> Iterator[Finding]:
    """Over `share` of the noon window cannot be true, on `least_days` of the last `of_days`."""
    if (rows := _days_with(SENSOR_FAULT, record, share))[-of_days:].sum() >= least_days:
        yield Finding(
            Code.SENSOR_FAULT,
            rows,
            f"Records around noon cannot be true {record.span(rows)}.",
            "They are left out.",
            "Check the wires and the units of both cells' currents and temperatures.",
        )


def saturated_logger(record: Record, share: float = 0.25) -> Iterator[Finding]:
    """Over `share` of a noon window is at the end of the logger's range."""
    if (rows := _days_with(SATURATED, record, share)).any():
        yield Finding(
            Code.SATURATED,
            rows,
            f"A cell's reading stays at one highest value around noon {record.span(rows)}, as at the end of the"
            " logger's range.",
            "Those records are left out, and the cells show too little light.",
            "Choose a wider range or a smaller shunt.",
        )


def zero_offset(record: Record, limit_w_m2: float = 3) -> Iterator[Finding]:
    """The two cells' readings at night differ by over `limit_w_m2`."""
    soiled, reference = record.pair.zeros.T
    if (rows := (np.abs(soiled - reference) > limit_w_m2) & record.recent).any():
        yield Finding(
            Code.ZERO_OFFSET,
            rows,
            f"At night {record.pair.cell.name} reads {round(median(soiled[rows]))} W/m² and its reference"
            f" {round(median(reference[rows]))} W/m², {record.span(rows)}.",
            "`sr` takes that off all their readings, but `sr_measured` does not.",
            "Check the zero of the logger's inputs, and their grounding." if rows[-1] else "That has ended.",
        )
