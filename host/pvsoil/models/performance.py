"""Performance ratios."""

import numpy as np

from ..data.tables import Floats


def performance_ratio(output: Floats, poa: Floats, rating: float, seconds: Floats) -> float | None:
    """(Σ output / rating) / (Σ G / 1000), over time, with G in W/m² (Sanz Saiz, Polo and Martín Chivelet 2020)."""
    both = np.isfinite(output) & (poa > 0)
    return float(output[both] @ seconds[both] / rating / (poa[both] @ seconds[both] / 1000)) if both.any() else None


def power_at_25_c(power: Floats, t: Floats, gamma: float) -> Floats:
    """`t` is in °C and `gamma` in 1/K (Isaifan et al. 2019)."""
    return np.asarray(power / (1 + gamma * (t - 25)))
