"""Days on which the two cells' readings are in each other's place, so that dust raises the ratio and rain lowers it.

This only proposes the days. Whether they were swapped is judged by the evidence of a whole fit.
"""

import numpy as np
from msgspec.structs import replace

from ...data.tables import Floats, Mask, Times
from ..parameters import Parameters
from ..statistics import carried, changes, median, running_median, scaled_mad
from .observations import Observations, Stretch


def _mirror(stretch: Stretch) -> float:
    """A log ratio and that of the swapped currents sum to this, since each current is divided by the other's rating."""
    soiled, reference = next(pair for pair in stretch.days.settings.pairs if pair[0].name == stretch.pair.cell.name)
    return float(2 * np.log(reference.isc_stc / soiled.isc_stc))


def swapped_back(stretch: Stretch, swapped: Mask) -> Stretch:
    """The pyranometer was held against the wrong cell on those days, and is left out."""
    pair, mirror = stretch.pair, _mirror(stretch)
    rows = np.zeros((len(pair.median), 1), bool)
    rows[stretch.rows, 0] = swapped
    medians, means = (np.where(rows, mirror - each, each) for each in (pair.median, pair.mean))
    pyranometer_ratio = np.where(rows, np.nan, pair.pyranometer_ratio)
    pair = replace(pair, median=medians, mean=means, pyranometer_ratio=pyranometer_ratio)
    sag = stretch.sag and replace(stretch.sag, gap=np.where(swapped, -stretch.sag.gap, stretch.sag.gap))
    return stretch._replace(pair=pair, sag=sag)


def likely_swapped(stretch: Stretch, seen: Observations, parameters: Parameters) -> Mask:
    """The days that, swapped back, make the ratio's steps the likeliest."""
    read = np.flatnonzero(np.isfinite(seen.ratio))
    if len(read) < 3 or stretch.pair.ready:
        return np.zeros(len(seen.ratio), bool)
    steady = running_median(seen.ratio[read])
    levels = np.stack([steady, _mirror(stretch) - steady], axis=1)
    steps = levels[1:, None, :] - levels[:-1, :, None]  # by day, and whether swapped on the day before and on that one
    scores = np.log(_step_densities(steps, seen, read, parameters))
    at_first, swap = np.log(parameters.swap_favour * np.array([parameters.swapped_at_first, parameters.swap_chance]))
    path = _best_path(np.array([0, at_first]), scores + swap * (1 - np.eye(2)))
    by_day = seen.ratio.copy()
    by_day[read] = path
    return carried(by_day, 0.0) > 0


def _step_densities(steps: Floats, seen: Observations, read: Times, parameters: Parameters) -> Floats:
    """Of a mixture: no change, a day's dust, a fall as at a wash of the reference, or a rise as at a cleaning."""
    log, ratio, week = seen.log, seen.ratio[read], int(parameters.wash_days)
    likely = parameters.likely_step
    rises = np.where(np.isnan(log.rain), parameters.ungauged_cleaning, parameters.dry_cleaning)
    rises = np.where((log.rain > 0) | log.wash_both | (log.elapsed > 1), likely, rises)
    falls = np.where(log.wash_ref, likely, 1 / week)
    rises, falls = (np.diff(np.cumsum(each)[read]).clip(max=likely)[:, None, None] for each in (rises, falls))
    large = np.where(steps > 0, rises, falls) * parameters.usual_step / (parameters.usual_step + np.abs(steps)) ** 2
    dust = median(np.abs(changes(ratio, week)), 0.0) / week
    sd = max(scaled_mad(np.diff(ratio, 2)) / np.sqrt(3), parameters.day_scatter * dust, parameters.least_noise)
    small = np.exp(-((steps / sd) ** 2) / 2) + np.exp(-(((steps + dust) / sd) ** 2) / 2)
    return np.asarray(large + small / (2 * np.sqrt(2 * np.pi) * sd))


def _best_path(first: Floats, scores: Floats) -> Floats:
    """Viterbi's, through two states. `scores` is by step, state before and state after."""
    (plain, swapped), choices = first.tolist(), []
    for (stay, enter), (leave, remain) in scores.tolist():
        choices.append((swapped + leave > plain + stay, swapped + remain > plain + enter))
        plain, swapped = max(plain + stay, swapped + leave), max(plain + enter, swapped + remain)
    path = [swapped > plain]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.array(path[::-1], float)
