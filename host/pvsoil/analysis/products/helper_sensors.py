"""What is wrong with the pyranometer, the rain gauge or a thermometer, as the cells show it."""

from collections.abc import Iterator

import numpy as np

from ...data.results import Diagnostic
from ..estimator.gauge import missed_cleanings
from ..parameters import PARAMETERS
from ..statistics import median, scaled_mad, sliding_medians
from .case import Case


def check_pyranometer(case: Case) -> Iterator[Diagnostic]:
    rows = np.flatnonzero(np.isfinite(case.estimate.daily.pyranometer_ratio) & case.recent)
    ratio, reach = case.estimate.daily.pyranometer_ratio[rows], PARAMETERS.step_days
    held_against_a_clean_cell = case.estimate.daily.swapped == 0
    if (wrong := case.days.pyranometer_wrong & case.recent & held_against_a_clean_cell).sum() > 1:
        yield Diagnostic(
            "pyranometer",
            f"The pyranometer is stuck, or far from both cells, {case.span(wrong)}. It is not used on those days."
            " Check its wires, its sensitivity and its unit, and that it lies in the cells' plane.",
        )
    elif len(rows) >= 2 * reach and not case.estimate.unproven[-1]:  # or it may be the cells' dirt that it shows
        medians = sliding_medians(ratio, reach)
        # A new reference moves the reading as a new pyranometer would.
        changes = np.cumsum(case.estimate.daily.cell_changed)[rows]
        same_cells = changes[2 * reach - 1 :] - changes[: 1 - 2 * reach] < 0.5
        steps = (medians[reach:] - medians[:-reach]) * same_cells
        limit = max(PARAMETERS.pyranometer_step, 4 * scaled_mad(np.diff(ratio)))
        if len(near := np.flatnonzero(np.abs(steps) > limit)):
            date = case.days.dates[rows[near[: reach + 1][len(near[: reach + 1]) // 2] + reach]]
            yield Diagnostic(
                "pyranometer",
                f"The pyranometer's reading stepped by {np.abs(steps).max():.0%} against the cells near {date}, as when"
                " one is replaced or wiped. The ratio is not affected. Check its sensitivity in the settings.",
            )
        elif abs(drift := medians[0] - medians[-1]) > PARAMETERS.pyranometer_drifted and same_cells.all():
            yield Diagnostic(
                "pyranometer",
                f"The pyranometer's reading has {'risen' if drift > 0 else 'fallen'} by {abs(np.expm1(drift)):.0%}"
                f" against the cells since {case.days.dates[rows[0]]}, and `insolation` with it. Clean it, and check"
                " its level and its calibration.",
            )


def check_rain_gauge(case: Case) -> Iterator[Diagnostic]:
    days, daily, count = case.days, case.estimate.daily, PARAMETERS.gauge_evidence
    missed, in_a_row = missed_cleanings(case.estimate.log, daily.removed * case.recent)
    if (wrong := days.gauge_wrong & case.recent).any():
        problem = f"repeats itself or gives more rain than can fall {case.span(wrong)}"
    elif in_a_row[-1] >= count and not days.rain_since_noon[(since := np.flatnonzero(missed)[-count]) :].any():
        problem = f"has shown no rain since {days.dates[since]}, though the cells were cleaned {count} times"
    elif (denied := (daily.gauge_denied > 0) & case.recent).any():
        idle, dry = "shows heavy rain that cleaned nothing", "shows no rain though the cells were cleaned"
        wet = days.rain_since_noon > 0
        kinds = ((idle, denied & wet), (dry, denied & ~wet))
        problem = ", and ".join(f"{words} {case.span(rows)}" for words, rows in kinds if rows.any())
    else:
        return
    yield Diagnostic(
        "rain_gauge",
        f"The rain gauge {problem}. Cleanings are taken from the ratio instead. Check its funnel, wires and clock.",
    )


def check_thermometers(case: Case) -> Iterator[Diagnostic]:
    errors = np.abs(case.estimate.daily.thermometer_error)
    if (rows := (errors > 0) & case.recent).sum() >= PARAMETERS.warming_days:
        cure = "Check that both are fixed to their cells." if rows[-1] else "That has ended."
        yield Diagnostic(
            "thermometer",
            f"A temperature sensor seems to have been off its cell {case.span(rows)}, which moves the ratio by"
            f" {median(errors[rows]):.1%} in full sun. `sr` allows for that, but `sr_measured` does not. {cure}",
        )
