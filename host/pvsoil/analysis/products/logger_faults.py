"""What is wrong with the logger: it freezes, its range is too small, or its zero is off."""

from collections.abc import Iterator

import numpy as np

from pvsoil_station.core.quality import SATURATED

from ...data.results import Diagnostic
from ..parameters import PARAMETERS
from ..statistics import median
from .case import Case


def check_frozen(case: Case) -> Iterator[Diagnostic]:
    if (rows := case.days.frozen & case.recent).any():
        yield Diagnostic(
            "frozen",
            f"Both cells repeat one value for hours {case.span(rows)}. Those hours are left out. Check the logger.",
        )


def check_range(case: Case) -> Iterator[Diagnostic]:
    lost, counted = np.array([(day.rejected.get(SATURATED, 0), day.noon.records) for day in case.pair.days]).T
    if (rows := (lost > PARAMETERS.saturated_share * (lost + counted)) & case.recent).any():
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
