"""Performance ratios."""

import numpy as np

from ..data.tables import Floats


def current_performance_ratio(isc: Floats, poa: Floats, isc_stc: float) -> float | None:
    """(Σ Isc / Isc_stc) / (Σ G / 1000), in A and W/m² (Sanz Saiz, Polo and Martín Chivelet 2020)."""
    both = np.isfinite(isc) & (poa > 0)
    return float(isc[both].sum() / isc_stc / (poa[both].sum() / 1000)) if both.any() else None


def energy_performance_ratio(power_kw: Floats, t: Floats, poa: Floats, kwp: float, gamma: float) -> float | None:
    """DC energy corrected to 25 °C, over irradiation times rated power (Isaifan et al. 2019). `gamma` is in 1/K."""
    return current_performance_ratio(power_kw / (1 + gamma * (t - 25)), poa, kwp)
