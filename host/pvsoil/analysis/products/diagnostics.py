"""What is wrong with a station, in plain words."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from pvsoil_station.core.calibration import NEEDED_S, PATIENCE_S
from pvsoil_station.posix.config import time_zone

from ...data.results import Diagnostic
from ...data.zones import day_text, local_days
from ..daily.calibration import Measured
from ..daily.days import WASHES, Days, Pair
from ..daily.plane import sun_by_bin
from ..estimator.estimate import Estimate, standing_times
from ..parameters import PARAMETERS
from ..statistics import either_side, median, sliding_medians, steps
from .array_dirt import cells_are_washed_alone
from .case import Case
from .helper_sensors import check_pyranometer, check_rain_gauge, check_thermometers
from .logger_faults import check_frozen, check_range, check_signals, check_zeros
from .mounting import check_mounting, check_time_zone
from .seasons import YEAR_DAYS

OVERDUE = "reference_wash_overdue"
STALE = "stale"
IMPLAUSIBLE = "implausible"
CALIBRATING = "Calibrating"  # begins the message of `uncalibrated` while one is under way
_MOST_NAMED = 5  # events in one message
_SITE_UNSET = Diagnostic(
    "site_unset",
    "The site is at latitude 0 and longitude 0, as in the template, so solar noon is probably wrong, and the clock and"
    " the mounting are not checked. Set site.latitude and site.longitude.",
)


def diagnose(days: Days, pair: Pair, measured: Measured, estimate: Estimate | None) -> list[Diagnostic]:
    rows = slice(int(np.searchsorted(days.number, days.number[-1] - YEAR_DAYS)), None)
    sun = sun_by_bin(days.noon[rows], days.settings.site) if days.settings.site.is_set else None
    found = [_SITE_UNSET] if sun is None else list(check_time_zone(days, rows, sun))
    if estimate:
        case = Case(days, pair, estimate, measured, np.arange(len(days)) >= rows.start)
        found += [*_swapped(case), *_implausible(case)]
        if sun is not None and not pair.ready:
            found += check_mounting(days, pair, estimate, rows, sun)
        logger = (check_frozen, check_signals, check_range, check_zeros)
        of_a_pair = (
            *logger,
            check_pyranometer,
            _uncorrected,
            check_thermometers,
            _uneven,
            _cell_changed,
            _overdue,
            _calibration,
        )
        for check in (_contradicted, _unlogged_wash, check_rain_gauge, _covered, *(() if pair.ready else of_a_pair)):
            found += check(case)
    if not measured.calibrated[-1]:
        found.append(Diagnostic("uncalibrated", _uncalibrated(days, estimate)))
    return found


def _uncalibrated(days: Days, estimate: Estimate | None) -> str:
    logged = standing_times(days, estimate, "calibrate").tolist()
    need = f"{NEEDED_S // 60} minutes of good light within 2 h of solar noon"
    if logged and max(logged) + PATIENCE_S > days.noon[-1]:
        return f"{CALIBRATING}: it needs {need}. There is nothing to do."
    why = f"The calibration did not get {need} in time" if logged else "No calibration"
    return f"{why}: any mismatch of the cells reads as dirt. Wash both cells and log `calibrate`."


def reference_routine(days: Days, estimate: Estimate | None) -> tuple[str | None, str | None]:
    """The dates on which the reference was last washed, by the log or the readings, and is next due."""
    logged = standing_times(days, estimate, *WASHES)
    washes, usual = local_days(logged, time_zone(days.settings.site.timezone)), 0.0
    if estimate:
        daily, usual = estimate.daily, _usual_gap(days, estimate)
        seen = daily.reference_washed + daily.both_washed + daily.kept_clean > PARAMETERS.sure
        washes = np.append(washes, days.number[seen & ~days.logged(*WASHES)])
    if not len(washes):
        return None, None
    return day_text(int(washes.max())), day_text(int(washes.max()) + round(usual or PARAMETERS.visit_days))


def _usual_gap(days: Days, estimate: Estimate) -> float:
    """In days, between washes of the reference; 0 until there have been three."""
    washes = days.number[estimate.daily.reference_washed + estimate.daily.both_washed > 0.5]
    return median(np.diff(washes).astype(float)) if len(washes) > 2 else 0


def _swapped(case: Case) -> Iterator[Diagnostic]:
    daily, cells = case.estimate.daily, f"{case.pair.cell.name} and its reference"
    check = "Check which one is washed, and which is on which input or column."
    if (rows := (daily.swapped > 0) & case.recent).any():
        yield Diagnostic(
            "swapped",
            f"{cells} look swapped {case.span(rows)}: dust raises the ratio. `sr` takes them the other way round on"
            f" those days, but `sr_measured` does not. {check if rows[-1] else 'That has ended.'}",
        )
    elif (rows := (daily.swap_weight > PARAMETERS.swap_suspected) & case.recent)[-1]:
        yield Diagnostic(
            "swapped",
            f"{cells} may be swapped {case.span(rows)}: the ratio has risen with no cleaning to account for it. {check}"
            " A wash of the reference must lower the ratio. Log it, and the doubt ends.",
        )


def _implausible(case: Case) -> Iterator[Diagnostic]:
    if (rows := case.estimate.impossible & case.recent).any():
        cure = (
            "Check that the column holds the soiling ratio, which is 1 or 100% when clean, and not the loss."
            if case.pair.ready
            else "Check each cell's isc_stc, the unit of its current, and which cell is on which input or column."
            " After a change of cell, wash both and `calibrate`."
        )
        yield Diagnostic(IMPLAUSIBLE, f"The readings give no believable ratio {case.span(rows)}. {cure}")


def _uncorrected(case: Case) -> Iterator[Diagnostic]:
    if (rows := np.array([day.uncorrected for day in case.pair.days]) & case.recent).any():
        yield Diagnostic(
            "no_temperature",
            f"There is no temperature {case.span(rows)}, so the ratio has no temperature correction. It is about 0.05%"
            " out for each kelvin between the cells. Check the sensors, or name the temperatures under [columns].",
        )


def _uneven(case: Case) -> Iterator[Diagnostic]:
    gap = case.measured.sr - case.measured.sr_pmax
    rows = np.flatnonzero(np.isfinite(gap) & case.recent)
    if not len(rows):
        return
    width = min(PARAMETERS.uneven_days, len(rows) - 1 + len(rows) % 2)
    medians = sliding_medians(gap[rows], width)
    parted = np.isin(np.arange(len(gap)), rows[width // 2 :][: len(medians)][medians > PARAMETERS.uneven_dirt])
    if parted.any():
        mismatch = "" if case.measured.calibrated[-1] else " Until a calibration, check pmax_stc too."
        yield Diagnostic(
            "uneven_dirt",
            f"The power ratio lies up to {medians.max():.1%} below the current ratio {case.span(parted)}: the dirt is"
            f" uneven, as along a module's lower edge. The array then loses more than `sr` says.{mismatch}",
        )


def _contradicted(case: Case) -> Iterator[Diagnostic]:
    if events := case.estimate.contradicted:
        zone = time_zone(case.days.settings.site.timezone)
        named = sorted(events, key=lambda event: (event.kind != "wash_ref", event.time))[-_MOST_NAMED:]
        words = ", ".join(
            f"{event.kind} at {datetime.fromtimestamp(event.time, zone):%Y-%m-%d %H:%M}" for event in named
        )
        more = f" and {len(events) - len(named)} more" * (len(events) > len(named))
        wrong_cell = ""
        if (rows := case.estimate.wrong_cell_chance > 0.5).any():
            wrong_cell = f" The soiled cell came clean in place of the reference {case.span(rows)}: label the cells."
        yield Diagnostic(
            "event_contradicted",
            f"The readings deny what was logged, so it is set aside: {words}{more}. The ratio did not move as that wash"
            f" would move it, or later showed dirt that it had left.{wrong_cell} If both cells were clean, log"
            " `calibrate` again with --force.",
        )


def _unlogged_wash(case: Case) -> Iterator[Diagnostic]:
    days, estimate = case.days, case.estimate
    if "economics" not in days.settings.tables:  # only the array's figures rest on it
        return
    plain = estimate.unlogged_washes & (np.roll(estimate.daily.depth, 1) > PARAMETERS.least_unexplained)
    rows = np.flatnonzero(plain & case.recent & ~either_side(days.logged("wash_array")))
    if len(rows):
        taken = "to have kept its dirt" if cells_are_washed_alone(days, estimate) else "to have been washed too"
        entries = "`wash_both` for that time, and `wash_array`" if estimate.both_washed[rows[-1]] else "`wash_array`"
        yield Diagnostic(
            "unlogged_wash",
            f"{case.pair.cell.name} came clean by noon on {days.dates[rows[-1]]}, with no rain and nothing logged. The"
            f" array is taken {taken}. Log {entries} if the array was washed.",
        )


def _cell_changed(case: Case) -> Iterator[Diagnostic]:
    daily, logged = case.estimate.daily, np.flatnonzero(case.days.logged("calibrate") & case.estimate.both_washed)
    since = np.arange(len(case.days)) > (logged[-1] if len(logged) else 0)
    chances = daily.cell_changed * since
    step = steps(daily.gain)[chances > 1 - PARAMETERS.sure].sum()  # steps may undo each other
    if chances.sum() > 0.5 and abs(step) > PARAMETERS.least_unexplained:
        date = case.days.dates[chances.argmax()]
        yield Diagnostic(
            "cell_changed",
            f"Near {date} the ratio stepped in a way that dirt cannot explain, as when a cell is replaced or cracks."
            " Look for a dropping on the cells, check their isc_stc, wash both cells and log `calibrate`.",
        )
    else:
        yield from _assumed_change(case)


def _assumed_change(case: Case) -> Iterator[Diagnostic]:
    """A `calibrate` that was logged by mistake looks the same, and only the next true wash can tell for certain."""
    daily, log = case.estimate.daily, case.estimate.log
    row = max(np.flatnonzero(case.estimate.both_washed), default=0)
    if not log.calibrate[row] or log.undeniable[row] or daily.cell_changed[row] < 0.5:
        return
    fall, gap = daily.gain[row - 1] - daily.gain[row], daily.gap[row - 1]
    if abs(gap - fall) < PARAMETERS.least_unexplained < gap:
        yield Diagnostic(
            "cell_changed",
            f"The ratio hardly moved at the `calibrate` before noon on {case.days.dates[row]}, though the cell had lost"
            f" {gap:.1%}. A new cell that is as much weaker is assumed. If none was fitted, retract that entry, or `sr`"
            " stays too high by as much. Otherwise wash both cells and log `wash_both`, which settles it.",
        )


def _overdue(case: Case) -> Iterator[Diagnostic]:
    days, provisional, usual = case.days, case.estimate.provisional, _usual_gap(case.days, case.estimate)
    since = int(days.number[-1] - days.number[max(0, len(days) - provisional.sum() - 1)])
    logged_since = days.times_of(*WASHES) > days.noon[-1]
    if since > max(PARAMETERS.overdue_days, 1.5 * usual) and not logged_since.any():
        why = (
            "The ratio has hardly fallen, which may mean that both cells are dirty, so the loss is not known"
            if case.estimate.unproven[-1]
            else "Until then the loss is an extrapolation"
        )
        yield Diagnostic(
            OVERDUE, f"No wash of the reference for {since} days: it is overdue. {why}. Wash it and log `wash_ref`."
        )


def _covered(case: Case) -> Iterator[Diagnostic]:
    covered = case.estimate.daily.covered > 0.5
    if covered[-1]:
        yield Diagnostic(
            "covered",
            f"Since {case.days.dates[len(covered) - int(np.append(~covered[::-1], True).argmax())]} one cell looks"
            " covered, as by snow, and the figure is from before that. If both cells are clear, check their wires.",
        )


def _calibration(case: Case) -> Iterator[Diagnostic]:
    days, daily = case.days, case.estimate.daily
    washed = np.flatnonzero(case.estimate.both_washed)
    if not (case.measured.calibrated[-1] and len(washed)):
        return
    calibrated = max(np.flatnonzero(case.estimate.both_washed & days.logged("calibrate")), default=washed[0])
    drift, since = daily.gain[-1] - daily.gain[calibrated], days.number[-1] - days.number[washed[-1]]
    if abs(drift) > max(PARAMETERS.calibration_drift, 2 * daily.gain_sd[-1]):
        why = (
            f"the cells have drifted {abs(drift):.1%} apart since the last one. `sr` allows for that, but `k` does not"
        )
    elif since > PARAMETERS.calibration_days:
        why = f"both cells were last washed {since} days ago, so their ageing cannot be told from dirt"
    else:
        return
    yield Diagnostic("calibration_due", f"A calibration is due: {why}. Wash both cells and log `calibrate`.")
