"""What is learnt about one site from its own days, beside the fixed `Parameters`."""

import numpy as np
from msgspec import Struct

from ...data.tables import Floats
from ..parameters import Parameters


def share_removed(mm: Floats, most: Floats | float, scale_mm: Floats | float, power: Floats | float) -> Floats:
    return np.asarray(most * (1 - np.exp(-((mm / scale_mm) ** power))))


class RainCurve(Struct, frozen=True):
    """The share of the loose dirt that rain removes: `most` × (1 - exp(-(mm / scale_mm) ** power))."""

    most: float
    scale_mm: float
    power: float
    rains: int  # that could show it

    def removed(self, mm: Floats) -> Floats:
        return share_removed(mm, self.most, self.scale_mm, self.power)

    def halving_mm(self) -> float | None:
        """The rain that takes off half the loose dirt, if the data show one."""
        if self.rains < 2 or self.most <= 0.5:
            return None
        return float(self.scale_mm * (-np.log(1 - 0.5 / self.most)) ** (1 / self.power))


class Pyranometer(Struct, frozen=True):
    """ratio = offset + per_reference, per_stuck and per_soiled, each times that optical depth, + noise."""

    ratio: Floats  # by day: the log of the reference over the pyranometer, less the sky's part; NaN without one
    scatter: Floats  # by day: the standard deviation of that among the half-hours of the noon window
    per_reference: float
    per_soiled: float
    per_day: float  # by which the offset moves between its jumps
    variance: float
    day_variance: Floats  # that each day's own scatter adds
    drift_variance: float  # of the offset, per day

    @property
    def per_stuck(self) -> float:
        """Beside `per_reference`: a dropping lies on the reference alone, so all of it shows."""
        return -1 - self.per_reference


class Site(Struct, frozen=True):
    mean_rate: float  # optical depth per day
    mean_extra_rate: float  # by which the soiled cell gathers more than the reference
    rate: Floats  # by day: the rate of those weeks, which scales the scatter of the dust
    daily_change: float  # the scatter of the ratio from day to day
    keeps: Floats  # by day, for the reference and for the soiled cell: the share of the dust that stays on it
    cementing: float  # the share of the dust that rain and wind will leave
    cementing_sd: float
    both_chances: Floats  # by day: of a wash of both cells, whether or not one was logged
    noise_variance: float  # of one day's log ratio
    error_variance: float  # of the error that lasts for days
    outlier_chance: float
    cleaning_chances: Floats  # by day, of each level of cleaning
    storm_chances: Floats  # by day, of each size, if there is no cleaning
    dropping_chance: float
    wash_hazard: Floats  # by days since the reference's last wash: the chance of one that is not logged
    true_wash_ref: float  # the share of its logged washes that took place
    a_noon_late: float  # the share of its logged washes that came only after the next noon
    rain_curve: RainCurve
    pyranometer: Pyranometer | None

    def evenness(self, parameters: Parameters) -> float:
        """The factor on the dust's scatter if the reference is kept clean, as the ratio then shows it all."""
        return min(1.0, self.daily_change / (parameters.day_scatter * self.mean_rate))
