"""What is wrong with a station, in plain words."""

from collections.abc import Iterator

import numpy as np

from ...data.results import Diagnostic
from ..daily.days import BIN_CENTRES_S, HOURS, WINDOW, Days, Pair
from ..estimator.estimate import Estimate
from ..statistics import median, weighted_means, weighted_medians

OVERDUE = "reference_wash_overdue"
_LEAST_DAYS = 3
_OUT_OF_PLANE = 0.01  # between morning and afternoon, which about 0.6° gives
_SHADOW = 0.03
_OVERDUE_DAYS = 14


def diagnose(days: Days, pair: Pair, estimate: Estimate | None) -> list[Diagnostic]:
    found = list(_time_zone(days))
    if estimate:
        found += [*_swapped(days, pair, estimate), *_plane(pair), *_shadow(pair), *_overdue(days, estimate)]
        found += _covered(days, estimate)
    if not pair.calibrated[-1]:
        cure = "Wash both cells and log `calibrate`."
        found.append(Diagnostic("uncalibrated", f"No calibration: any mismatch of the cells reads as dirt. {cure}"))
    return found


def _time_zone(days: Days) -> Iterator[Diagnostic]:
    lit, up = days.sky > 30, days.sun[2]
    at_night = (lit & (up < -0.09)).any(axis=1)
    angles = 2 * np.pi * BIN_CENTRES_S / 86400
    centre_h = np.angle(np.nan_to_num(days.sky) @ np.exp(1j * angles)) * 12 / np.pi
    whole = (np.isfinite(days.sky) | (up < 0.1)).all(axis=1) & lit.any(axis=1)
    facing_noon = days.settings.site.azimuth is None or abs(np.sin(np.radians(days.settings.site.azimuth))) < 0.2
    shifted = whole.sum() >= 10 and facing_noon and abs(median(centre_h[whole])) > 0.75
    if shifted or at_night.sum() > 0.2 * max(1, lit.any(axis=1).sum()):
        hours = median(centre_h[lit.any(axis=1)])
        yield Diagnostic(
            "time_zone",
            f"The light peaks {abs(hours):.1f} h {'after' if hours > 0 else 'before'} solar noon: the time zone looks"
            " wrong. Check site.timezone, columns.timezone, the logger's clock and the sign of site.longitude.",
        )


def _swapped(days: Days, pair: Pair, estimate: Estimate) -> Iterator[Diagnostic]:
    steps = estimate.steps
    washes = days.logged("wash_ref") & np.isfinite(steps.sd) & (days.rain_since_noon == 0)
    rises = (steps.significant() & (steps.size > 0) & washes).sum()
    start = 0 if pair.calibrated.all() else steps.level[0]
    dry = steps.significant(4) & (days.rain_since_noon == 0) & ~estimate.causes.washes.both & (steps.size > 0)
    only_above = steps.level.max() > start + 0.02 and np.quantile(steps.level, 0.1) > start - 0.02
    climbs = dry.sum() >= 3 and steps.slope.sum() > -0.3 * steps.size[dry].sum() and only_above
    if (rises >= 2 and rises > washes.sum() / 2) or climbs or median(steps.level) > max(start, 0) + 0.02:
        yield Diagnostic(
            "swapped",
            f"{pair.name} gets more light than its reference as time passes: the cells look swapped. Check which one"
            " is washed, and which is on which input or column.",
        )


def _plane(pair: Pair) -> Iterator[Diagnostic]:
    sunny, sides = (pair.beam > 0.8) * 1.0, (np.abs(HOURS) > 1) & (np.abs(HOURS) < 2.5)
    morning, afternoon = (weighted_medians(pair.median, sunny * (sides & (sign * HOURS > 0))) for sign in (-1, 1))
    differences = (afternoon - morning)[np.isfinite(afternoon - morning)]
    if len(differences) >= _LEAST_DAYS and np.mean(differences * np.sign(median(differences)) > _OUT_OF_PLANE) > 0.6:
        change = median(differences)
        degrees = np.degrees(abs(change) / (2 * np.tan(np.radians(15 * 1.75))))
        yield Diagnostic(
            "out_of_plane",
            f"On sunny days the ratio is {abs(change):.1%} {'higher' if change > 0 else 'lower'} in the afternoon than"
            f" in the morning: the cells are out of plane by about {degrees:.1f}°. Align them, then calibrate.",
        )


def _shadow(pair: Pair) -> Iterator[Diagnostic]:
    sunny = np.where(pair.beam > 0.6, pair.mean, np.nan)
    level = weighted_medians(sunny, np.ones(sunny.shape) * WINDOW)
    dips = sunny - level[:, None]
    dips -= np.nan_to_num(weighted_medians(dips / HOURS, np.ones(dips.shape) * WINDOW))[:, None] * HOURS
    for sign, cell in ((-1, pair.name), (1, "the reference")):
        hits = (sign * dips > _SHADOW) & WINDOW
        column = int(hits.sum(axis=0).argmax())
        rows = np.flatnonzero(hits[:, column])
        if len(rows) >= 5 and len(rows) > 0.4 * np.isfinite(dips[rows[0] : rows[-1] + 1, column]).sum():
            hour, depth = HOURS[column], abs(float(weighted_means(dips[rows, column], np.ones(len(rows)))))
            yield Diagnostic(
                "shadow",
                f"A shadow takes {depth:.0%} from {cell} about {abs(hour):.1f} h {'after' if hour > 0 else 'before'}"
                f" solar noon, on {len(rows)} sunny days. It is in sr_measured, not in sr. Remove its cause.",
            )


def _overdue(days: Days, estimate: Estimate) -> Iterator[Diagnostic]:
    washes = days.number[estimate.causes.washes.reference | estimate.causes.washes.both]
    since = int(days.number[-1] - (washes[-1] if len(washes) else days.number[0]))
    usual = median(np.diff(washes).astype(float)) if len(washes) > 2 else 0
    logged_since = days.times_of("wash_ref", "wash_both", "calibrate") > days.noon[-1]
    if estimate.provisional[-1] and since > max(_OVERDUE_DAYS, 1.5 * usual) and not logged_since.any():
        yield Diagnostic(
            OVERDUE,
            f"No wash of the reference for {since} days: it is overdue, and until then the loss is an extrapolation."
            " Wash it and log `wash_ref`.",
        )


def _covered(days: Days, estimate: Estimate) -> Iterator[Diagnostic]:
    since = np.flatnonzero(np.isfinite(estimate.steps.noise))[-1] + 1
    if estimate.steps.covered[since:].any():
        yield Diagnostic(
            "covered",
            f"Since {days.dates[since]} one cell looks covered, as by snow, and the figure is from before that."
            " If both cells are clear, check their wires.",
        )
