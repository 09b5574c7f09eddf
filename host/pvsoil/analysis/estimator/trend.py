"""A level with a slope, smoothed, with a test at every day for a step and for a wild value.

This is a Kalman filter and de Jong's smoother for two states, written out in floats because it runs many times.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from ...data.tables import Floats

SLOPE_SD = 0.004  # per day, before there is any data


@dataclass(frozen=True)
class Trend:
    """A score over the root of its information is a standard normal test of a disturbance on that day."""

    log_likelihood: float
    level: Floats
    slope: Floats
    step_score: Floats
    step_information: Floats
    bend_score: Floats
    bend_information: Floats
    value_score: Floats
    value_information: Floats


def smooth_trend(y: Floats, elapsed: Floats, noise: Floats, step_variance: Floats, bend_variance: Floats) -> Trend:
    level, slope, p00, p01, p11 = float(y[0]), 0.0, 1.0, 0.0, SLOPE_SD**2
    passes, likelihood = [], 0.0
    for value, dt, r, q0, q1 in zip(
        *(a.tolist() for a in (y, elapsed, noise, step_variance, bend_variance)), strict=True
    ):
        level += slope * dt
        p00 += dt * (2 * p01 + dt * p11) + q0
        p01 += dt * p11
        p11 += q1
        precision, error = 1 / (p00 + r), value - level
        k0, k1 = p00 * precision, p01 * precision
        passes.append((level, slope, p00, p01, p11, error * precision, precision, k0, k1, dt))
        likelihood += (log(precision) - error * error * precision) / 2
        level += k0 * error
        slope += k1 * error
        p00, p01, p11 = k0 * r, k1 * r, p11 - k1 * p01
    r0 = r1 = n00 = n01 = n11 = 0.0
    rows = []
    for level, slope, p00, p01, p11, scaled, precision, k0, k1, dt in reversed(passes):
        m0, m1 = n00 * k0 + n01 * k1, n01 * k0 + n11 * k1
        u, d = scaled - k0 * r0 - k1 * r1, precision + k0 * m0 + k1 * m1
        r0 += u
        n00, n01 = n00 - 2 * m0 + d, n01 - m1
        rows.append((level + p00 * r0 + p01 * r1, slope + p01 * r0 + p11 * r1, r0, n00, r1, n11, u, d))
        r1 += dt * r0
        n01, n11 = n01 + dt * n00, n11 + dt * (2 * n01 + dt * n00)
    return Trend(likelihood, *np.array(rows[::-1]).T)
