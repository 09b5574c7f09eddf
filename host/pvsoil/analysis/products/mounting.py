"""Diagnostics of how a station was set up: its clock, the plane of its cells, and shadows."""

from collections.abc import Iterator

import numpy as np

from pvsoil_station.core.sun import DAY_S

from ...data.results import Diagnostic
from ...data.tables import Floats
from ..daily.bins import BIN_CENTRES_S, DAYLIGHT, HOURS, WINDOW
from ..daily.days import Days, Pair
from ..daily.plane import Vector, sunlight
from ..estimator.estimate import Estimate
from ..parameters import PARAMETERS
from ..statistics import median, weighted_means, weighted_medians

_LEAST_DAYS = 5
_LIT_W_M2 = 30
_SIDE_HOURS = 1.75  # from noon: the middle of the half-hours that are compared


def check_time_zone(days: Days, rows: slice, sun: Vector) -> Iterator[Diagnostic]:
    site, irradiance = days.settings.site, days.irradiance[rows][~days.frozen[rows]]
    lit, up = irradiance > _LIT_W_M2, sun[2][~days.frozen[rows]]
    # A row of several hours may be stamped at either end of them.
    reach = int(median(np.diff(np.flatnonzero(np.isfinite(irradiance))).astype(float), 1)) - 1
    highest = np.max([np.roll(up, shift, axis=1) for shift in range(-min(reach, 12), min(reach, 12) + 1)], axis=0)
    at_night = (lit & (highest < np.sin(np.radians(-5)))).any(axis=1)
    angles = 2 * np.pi * BIN_CENTRES_S / DAY_S
    centre_h = np.angle(np.nan_to_num(irradiance) @ np.exp(1j * angles)) * 12 / np.pi
    whole = (np.isfinite(irradiance) | (up < 0.1)).all(axis=1) & lit.any(axis=1)
    facing_noon = site.azimuth is None or abs(np.sin(np.radians(site.azimuth))) < 0.2
    shifted = whole.sum() >= 2 * _LEAST_DAYS and facing_noon and abs(median(centre_h[whole])) > PARAMETERS.zone_hours
    if shifted or at_night.sum() > 0.2 * max(1, lit.any(axis=1).sum()):
        hours = median(centre_h[lit.any(axis=1)])
        yield Diagnostic(
            "time_zone",
            f"The light peaks {abs(hours):.1f} h {'after' if hours > 0 else 'before'} solar noon: the time zone looks"
            " wrong. Check site.timezone, columns.timezone, the logger's clock and the sign of site.longitude.",
        )


def check_mounting(days: Days, pair: Pair, estimate: Estimate, rows: slice, sun: Vector) -> Iterator[Diagnostic]:
    light = sunlight(sun, days.irradiance[rows], estimate.plane)
    sunshine = light.sunshine[:, DAYLIGHT]
    yield from _plane(pair.median[rows], sunshine > 0.8)
    yield from _shadow(np.where(sunshine > 0.6, pair.mean[rows], np.nan), pair.cell.name)


def _plane(ratio: Floats, sunny: Floats) -> Iterator[Diagnostic]:
    morning, afternoon = (
        weighted_medians(ratio, 1.0 * sunny * (np.abs(HOURS - side) < 0.75)) for side in (-_SIDE_HOURS, _SIDE_HOURS)
    )
    differences = (afternoon - morning)[np.isfinite(afternoon - morning)]
    change = median(differences)
    if len(differences) >= 3 and np.mean(differences * np.sign(change) > PARAMETERS.out_of_plane) > 0.6:
        degrees = np.degrees(abs(change) / (2 * np.tan(np.radians(15 * _SIDE_HOURS))))
        yield Diagnostic(
            "out_of_plane",
            f"On sunny days the ratio is {abs(change):.1%} {'higher' if change > 0 else 'lower'} in the afternoon than"
            f" in the morning: the cells are out of plane by about {degrees:.1f}°. Align them, then calibrate.",
        )


def _shadow(sunny: Floats, soiled: str) -> Iterator[Diagnostic]:
    dips = sunny - weighted_medians(sunny, np.ones(sunny.shape) * WINDOW)[:, None]
    dips -= np.nan_to_num(weighted_medians(dips / HOURS, np.ones(dips.shape) * WINDOW))[:, None] * HOURS
    for sign, cell in ((-1, soiled), (1, "the reference")):
        hits = (sign * dips > PARAMETERS.shadow_depth) & WINDOW
        column = int(hits.sum(axis=0).argmax())
        rows = np.flatnonzero(hits[:, column])
        if len(rows) >= _LEAST_DAYS and len(rows) > 0.4 * np.isfinite(dips[rows[0] : rows[-1] + 1, column]).sum():
            hour, depth = HOURS[column], abs(float(weighted_means(dips[rows, column], np.ones(len(rows)))))
            yield Diagnostic(
                "shadow",
                f"A shadow takes {depth:.0%} from {cell} about {abs(hour):.1f} h {'after' if hour > 0 else 'before'}"
                f" solar noon, on {len(rows)} sunny days. It is in sr_measured, and can spoil sr if it covers most"
                " of the hours around noon. Remove its cause.",
            )
