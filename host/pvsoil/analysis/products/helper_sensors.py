"""What is wrong with the pyranometer, the rain gauge or a thermometer, as the cells show it."""

from collections.abc import Iterator

import numpy as np

from ...data.results import Diagnostic
from ...data.tables import Mask
from ..daily.thermometers import one_thermometer
from ..estimator.gauge import missed_cleanings
from ..parameters import PARAMETERS
from ..statistics import median
from .case import Case


def check_pyranometer(case: Case) -> Iterator[Diagnostic]:
    daily = case.estimate.daily
    steps, drift = daily.pyranometer_step * case.recent, daily.pyranometer_drift * case.recent
    if (rows := case.days.pyranometer_wrong & case.recent & (daily.swapped == 0)).sum() > 1:
        message = (
            f"The pyranometer is stuck, or far from both cells, {case.span(rows)}. It is not used on those days."
            " Check its wires, its sensitivity and its unit, and that it lies in the cells' plane."
        )
    elif (rows := (daily.pyranometer_scatter > 0) & case.recent).any():
        message = (
            f"The pyranometer does not follow the cells through the day {case.span(rows)}: they part by about"
            f" {median(daily.pyranometer_scatter[rows]):.0%}. `sr` does without it. Check that it lies in the cells'"
            " plane, and that its logger keeps their time."
        )
    elif case.estimate.unproven[-1]:  # it may be the cells' dirt that it shows
        return
    elif len(near := np.flatnonzero(steps)[: PARAMETERS.step_days + 1]):
        message = (
            f"The pyranometer's reading stepped by {np.abs(steps).max():.0%} against the cells near"
            f" {case.days.dates[near[len(near) // 2]]}, as when one is replaced or wiped. `sr` does without it. Check"
            " its sensitivity in the settings, and wipe it whenever the reference is washed. If nobody touched it, a"
            " cell may have cracked: wash both and log `calibrate`."
        )
    elif abs(drift.sum()) > PARAMETERS.pyranometer_drifted:
        message = (
            f"The pyranometer's reading has {'risen' if drift.sum() > 0 else 'fallen'} by"
            f" {abs(np.expm1(drift.sum())):.0%} against the cells since {case.days.dates[(drift != 0).argmax()]}, and"
            " `insolation` with it. Clean it, and check its level and its calibration."
        )
    else:
        return
    yield Diagnostic("pyranometer", message)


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
    elif case.goes_on(rows := one_thermometer(case.pair.days) & case.recent & _had_both_temperatures(case)):
        yield Diagnostic(
            "thermometer",
            f"One temperature sensor gives nothing, or stands still, {case.span(rows)}. The other stands in for it,"
            " which is about 0.05% out for each kelvin between the cells. Check both sensors' wires.",
        )


def _had_both_temperatures(case: Case) -> Mask:
    return np.maximum.accumulate(np.array([day.warmer_k is not None for day in case.pair.days]))
