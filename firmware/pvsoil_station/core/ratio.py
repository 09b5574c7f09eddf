"""The short-circuit-current method. Every function takes numbers or, on the host, arrays."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    import numpy as np
    from numpy.typing import NDArray

    Number = TypeVar("Number", float, NDArray[np.float64])


def isc_per_irradiance(t: "Number", isc_stc: float, alpha: float) -> "Number":
    """Current in A that 1 W/m² draws from a cell at `t` °C. `isc_stc` is in A and `alpha` in 1/K."""
    return isc_stc * (1 + alpha * (t - 25)) / 1000


def effective_irradiance(isc: "Number", t: "Number", isc_stc: float, alpha: float) -> "Number":
    """Light in W/m² that reached a cell giving `isc` A at `t` °C."""
    return isc / isc_per_irradiance(t, isc_stc, alpha)


def soiling_ratio(g_soiled: "Number", g_ref: "Number", k: float = 1.0) -> "Number":
    """1 when clean, never clamped. Given sums of irradiance, this is the irradiance-weighted mean ratio."""
    return g_soiled / g_ref / k
