"""The days that have a ratio, with its steps: what the checks of the cells and of the log look at."""

from dataclasses import dataclass

import numpy as np

from ...data.tables import Floats, Mask, Times
from ..statistics import MAD_TO_SD, either_side, median, quantile, running_median, scaled_mad, sliding_medians, steps

HEAVY_MM = 5  # of rain, that takes off most loose dirt
_LEAST_NOISE = 3e-4  # log ratio: no check takes an instrument to be steadier than this
_USUAL_NOISE = 0.003  # log ratio, from one day to the next, where there are too few days to tell
_USUAL_PULSE, _LONGEST_PULSE = 30, 120  # readings. The second is for steps far larger than those of dust
_UNTIL_A_WASH = 21  # readings
_BY_SKY = 0.08  # of the dirt: how much more or less light it may take under another sky


@dataclass(frozen=True)
class Series:
    """By reading, which is a day with a ratio. Events are those since the reading before."""

    rows: Times  # of the record's days
    day: Times  # counted from 1970
    level: Floats  # the log ratio
    before: Floats  # the median of the three readings before
    after: Floats  # the median of this reading and the next two
    step: Floats  # from the reading before, as far as `before` and `after` show it too; so a lone outlier makes none
    noise: float  # the standard deviation of the change from one quiet day to the next
    margin: Floats  # the largest step that noise and the sky may make
    rain: Floats  # mm; NaN where unknown
    wash_ref: Mask
    wash_both: Mask

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def wet(self) -> Mask:
        """With rain at, just before or just after that step."""
        return either_side(self.rain > 0)

    @property
    def next_day(self) -> Mask:
        return np.asarray(steps(self.day) == 1)

    @property
    def washed(self) -> Mask:
        """The reference was, by a fall of the ratio or a logged wash of both cells."""
        return np.asarray((self.step < -np.where(self.wash_ref, self.noise, self.margin)) | self.wash_both)

    def sums(self, values: Floats | Mask) -> Floats:
        """Of values by day, since the reading before."""
        return _sums(values, self.rows)

    def pulses(self, least: float) -> Mask:
        """The readings from a step of over `least` beyond the `margin` until one that undoes it.

        Droppings and glitches make such pulses. A fall that rain or a wash undoes was dirt.
        """
        found, large = np.zeros(len(self), bool), (np.abs(self.step) > least + self.margin) & ~self.wash_both
        cleaning = (self.step > 0) & ((self.rain > 0) | self.wash_both)
        usual = -quantile(self.step, 0.05, 0.0)
        for first in [*np.flatnonzero(large & (self.step > 0)), *np.flatnonzero(large & (self.step < 0))]:
            later = slice(first + 1, first + (_LONGEST_PULSE if abs(self.step[first]) > 3 * usual else _USUAL_PULSE))
            back = (self.after[later] - self.before[first]) / self.step[first] < 0.25
            undoes = (self.step[later] / self.step[first] < -0.7) & back & ~found[later] & ~cleaning[later]
            if undoes.any() and not found[first - 1]:
                found[first : first + 1 + undoes.argmax()] = True
        return found

    def held(self, least: float) -> Floats:
        """The level that each reading shares with its neighbours, as far as the reference is known to have been clean.

        It is NaN within `pulses` of over `least`. So it is from such a rise with no rain or wash of both cells until
        the next fall, or for `_UNTIL_A_WASH` readings: there may be a dropping, or only the soiled cell was washed.
        """
        index, rises = np.arange(len(self)), (self.step > least + self.margin) & ~(self.rain > 0) & ~self.wash_both
        risen, fallen = (
            np.maximum.accumulate(np.where(each, index, -len(self) - _UNTIL_A_WASH)) for each in (rises, self.washed)
        )
        unsure = (risen > fallen) & (index < risen + _UNTIL_A_WASH)
        return running_median(np.where(self.pulses(least) | unsure, np.nan, self.level), 3, "reflect")


def lasting_steps(level: Floats) -> tuple[Floats, Floats, Floats]:
    """`Series.before`, `after` and `step`, of any values."""
    threes = sliding_medians(np.pad(level, (3, 2), "edge"), 3)
    before, after = threes[:-3], threes[3:]
    return before, after, np.median([0 * level, steps(level), after - before], axis=0)


def _sums(values: Floats | Mask, rows: Times) -> Floats:
    return np.add.reduceat(1.0 * values[: rows[-1] + 1], np.append(0, rows[:-1] + 1)) if len(rows) else 1.0 * rows


def series_of(day: Times, ratio: Floats, rain: Floats, wash_ref: Mask, wash_both: Mask) -> Series:
    """The arguments are by day."""
    rows = np.flatnonzero(np.isfinite(ratio))
    level, rain, both = ratio[rows], _sums(rain, rows), _sums(wash_both, rows) > 0
    quiet = np.diff(level)[~((rain > 0) | both)[1:]] if len(rows) else level
    noise = max(scaled_mad(quiet - median(quiet)), _LEAST_NOISE) if len(quiet) > 5 else _USUAL_NOISE
    moves = lasting_steps(level) if len(rows) else (level, level, level)
    dirt = np.maximum.accumulate(running_median(level, 15)) - np.maximum(*moves[:2])
    of_season = MAD_TO_SD * running_median(np.abs(steps(level)), 21, "reflect")  # as under a low sun
    margin = np.hypot(3 * np.maximum(noise, of_season / 1.5), _BY_SKY * dirt.clip(0, 1))
    return Series(rows, day[rows], level, *moves, noise, margin, rain, _sums(wash_ref, rows) > 0, both)
