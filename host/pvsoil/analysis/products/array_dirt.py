"""The dirt on the array, which no sensor sees: it follows from the soiled cell's, and from who washed what."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ...data.tables import Floats, Mask, Times
from ..daily.days import Days
from ..estimator.estimate import Estimate, standing_times
from ..estimator.levelling import keeps
from ..estimator.window import DailyEstimate
from ..parameters import PARAMETERS
from ..statistics import Z95


class Dirt(NamedTuple):
    """Optical depths."""

    loose: float
    cemented: float = 0.0  # which only a wash removes


class ArrayDirt(Struct, frozen=True):
    """By day."""

    depth: Floats  # at noon
    cemented: Floats  # the part of that which only a wash removes
    shading: Floats  # minus the logarithm of the share of the day's light that it lets through
    sd_beside_cell: Floats  # of its difference from the soiled cell's depth, which has its own

    def on(self, row: int) -> Dirt:
        return Dirt(float(self.depth[row] - self.cemented[row]), float(self.cemented[row]))


def array_dirt(days: Days, estimate: Estimate, washes: Times, first: Dirt | None = None) -> ArrayDirt:
    """The array gets the soiled cell's dust and rain, but its own washes. It starts like the cell, or as `first`."""
    daily, known = estimate.daily, np.isfinite(estimate.sr)
    cell = daily.depth - estimate.mismatch
    washed = estimate.soiled_washed & (np.arange(len(days)) > known.argmax())  # earlier dirt is only a guess
    washed_together = washed & estimate.unlogged_washes & (not cells_are_washed_alone(days, estimate))
    cell_washed = washed & ~washed_together
    # A wash of either fixes their difference at what the cell was then thought to hold, error and all.
    unseen = daily.hidden_variance
    kept, kept_sd = _kept(days, estimate, cell_washed)
    fell = daily.rate * np.minimum(days.elapsed, PARAMETERS.longest_gap) * (1 + kept) / 2
    caught_up, or_more = _catching_up(daily, kept, cell_washed)
    kept, stays = kept * np.exp(-caught_up), np.exp(-caught_up)
    since_wash = days.since(washes)
    depths: list[float] = []
    variances: list[float] = []
    cemented: list[float] = []
    # The array's depth less the cell's, and the same of their cemented dirt.
    apart, set_apart = (sum(first) - cell[0], first.cemented - daily.cemented[0]) if first else (0.0, 0.0)
    variance = 0.0
    by_levelling = 0.0  # how far the array's depth would move if κ were one standard deviation larger
    for row, own in enumerate(cell.tolist()):
        by_levelling = (by_levelling - apart * or_more[row] / Z95) * kept[row]
        if since_wash[row] >= 0:
            apart, variance, by_levelling = daily.rate[row] * since_wash[row] - own, unseen[row], 0.0
            set_apart = -daily.cemented[row]
        elif washed_together[row]:
            apart = set_apart = variance = by_levelling = 0.0
        elif cell_washed[row]:
            set_apart += daily.cemented[row - 1]
            apart = set_apart + (depths[-1] - set_apart) * kept[row] + fell[row] - own
            variance = (variance + unseen[row - 1]) * kept[row] ** 2 + (depths[-1] * kept_sd[row]) ** 2
            variance += (PARAMETERS.day_scatter * fell[row]) ** 2
        else:
            loose, set_apart = apart - set_apart, set_apart * stays[row]
            apart, variance = set_apart + loose * kept[row], variance * kept[row] ** 2 + (loose * kept_sd[row]) ** 2
        depths.append(own + apart)
        cemented.append(daily.cemented[row] + set_apart)
        unset = min(abs(set_apart), PARAMETERS.cementing_floor)  # no rain ever shows that part of their difference
        variances.append(variance + unset**2 + min(abs(by_levelling), abs(apart) / Z95) ** 2)
    depth, shading = _as_seen(np.array(depths), estimate, cell_washed | (since_wash >= 0))
    return ArrayDirt(depth, np.clip(cemented, 0, depth), shading, np.sqrt(variances))


def _as_seen(depths: Floats, estimate: Estimate, one_washed: Mask) -> tuple[Floats, Floats]:
    """`ArrayDirt.depth` and `shading`. What a day's sky adds to the cell's loss is in proportion to the dirt.

    So is what the hour of a cleaning adds, unless only one of the cell and the array was washed.
    """
    cell, slant = estimate.daily.depth - estimate.mismatch, estimate.daily.day_slant
    share = np.where(depths < cell, np.maximum(depths, 0) / np.maximum(cell, 1e-9), 1)
    sky = (-np.log(estimate.sr_energy) - estimate.by_timing) / slant - cell
    depth, together = np.maximum(depths + share * sky, 0), ~(one_washed | np.append(one_washed[1:], False))
    return depth, np.maximum(depth * slant + share * estimate.by_timing * together, 0)


def cells_are_washed_alone(days: Days, estimate: Estimate) -> bool:
    """Whether the log shows that people here wash both cells without the array. If not, an unlogged wash was of all."""
    return len(standing_times(days, estimate, "wash_both")) > 0


def _catching_up(daily: DailyEstimate, kept: Floats, cell_washed: Mask) -> tuple[Floats, Floats]:
    """Where dirt levels off, the cleaner glass gains more. The logarithm by which the gap shrinks, and its doubt."""
    left = daily.cemented + (np.append(daily.depth[0], daily.depth[:-1]) - daily.cemented) * kept
    gained = np.where(cell_washed, daily.rate, np.clip(daily.depth - left, 0, 1))
    dust = gained + daily.shed
    # A reference that is kept clean does not show the dust, which may then be all that the cell's gain allows.
    most_dust = dust / keeps(daily.levelling_at_most, left * daily.kept_clean, PARAMETERS.least_kept)
    return daily.levelling * dust, daily.levelling_at_most * most_dust - daily.levelling * dust


def _kept(days: Days, estimate: Estimate, cell_washed: Mask) -> tuple[Floats, Floats]:
    """The share of the loose dirt that each day's rain left, and its standard deviation.

    A dirty cell shows it more finely than the model's levels do. On the day of its wash, only the gauge can tell.
    """
    daily = estimate.daily
    before = np.maximum(np.roll(daily.depth, 1) - daily.cemented, 1e-6)
    gained = daily.rate * (1 - daily.removed / 2) * keeps(daily.levelling, daily.depth)
    shown = np.clip((daily.depth - daily.cemented - gained) / before, 0, 1)
    weight = daily.cleaned / (1 + (daily.rate / (min(PARAMETERS.removals) * before)) ** 2)
    by_cell = weight * shown + (1 - weight) * (1 - daily.removed - estimate.unlogged_wash_chance)
    kept = np.where(cell_washed, 1 - estimate.rain_curve.removed(days.rain_since_noon), by_cell)
    unshown = np.where(cell_washed, days.rain_since_noon > 0, np.maximum(daily.cleaned - weight, 0))
    return kept, PARAMETERS.rain_scatter * np.sqrt(unshown)
