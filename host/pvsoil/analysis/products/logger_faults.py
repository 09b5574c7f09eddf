"""What is wrong with the logger: it freezes, mixes up its inputs, gives impossible values, clips or loses its zero."""

from collections.abc import Iterator

import numpy as np

from pvsoil_station.core.quality import SATURATED, SENSOR_FAULT

from ...data.results import Diagnostic
from ...data.tables import Mask
from ..parameters import PARAMETERS
from ..statistics import median
from .case import Case


def check_frozen(case: Case) -> Iterator[Diagnostic]:
    if (rows := case.days.frozen & case.recent).any():
        yield Diagnostic(
            "frozen",
            f"Both cells repeat one value for hours {case.span(rows)}. Those hours are left out. Check the logger.",
        )


def check_signals(case: Case) -> Iterator[Diagnostic]:
    if (rows := case.pair.copied & case.recent).any():
        yield Diagnostic(
            SENSOR_FAULT,
            f"{case.pair.cell.name} and its reference give the very same values {case.span(rows)}, which two cells"
            " never do. Those days are left out. Check that each has its own input and its own column.",
        )
    elif case.goes_on(rows := _days_with(SENSOR_FAULT, case)):
        yield Diagnostic(
            SENSOR_FAULT,
            f"Records around noon cannot be true {case.span(rows)}, and are left out. Check the wires and the units of"
            " both cells' currents and temperatures.",
        )


def _days_with(word: str, case: Case) -> Mask:
    """The recent days on which much of the noon window was rejected for that reason."""
    lost, counted = np.array([(day.rejected.get(word, 0), day.noon.records) for day in case.pair.days]).T
    return np.asarray((lost > PARAMETERS.rejected_share * (lost + counted)) & case.recent)


def check_range(case: Case) -> Iterator[Diagnostic]:
    if (rows := _days_with(SATURATED, case)).any():
        yield Diagnostic(
            SATURATED,
            f"A cell's reading stays at one highest value around noon {case.span(rows)}, as at the end of the logger's"
            " range. Those records are left out, and the cells show too little light. Choose a wider range or a smaller"
            " shunt.",
        )


def check_zeros(case: Case) -> Iterator[Diagnostic]:
    soiled, reference = case.pair.zeros.T
    if (rows := (np.abs(soiled - reference) > PARAMETERS.named_zero) & case.recent).any():
        cure = "Check the zero of the logger's inputs, and their grounding." if rows[-1] else "That has ended."
        yield Diagnostic(
            "zero_offset",
            f"At night {case.pair.cell.name} reads {round(median(soiled[rows]))} W/m² and its reference"
            f" {round(median(reference[rows]))} W/m², {case.span(rows)}. `sr` takes that off all their readings, but"
            f" `sr_measured` does not. {cure}",
        )
