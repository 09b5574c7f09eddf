"""Loss against the mass of dirt: Sanz Saiz, Polo and Martín Chivelet (2020), and Burton and King (2013)."""

from dataclasses import dataclass

import numpy as np

from ..data.tables import Floats


@dataclass(frozen=True)
class Agent:
    """A straight line of transmittance, in % of the clean glass's, against density in g/m²."""

    intercept: float
    slope: float  # points lost for each g/m²
    measured_to: float  # g/m²
    uncertainty: float | None = None  # points, where it was published

    def transmittance(self, density: float) -> float:
        return max(0.0, self.intercept - self.slope * density)

    def density(self, transmittance: float) -> float:
        return max(0.0, (self.intercept - transmittance) / self.slope)


def _through(transmittance: float, density: float) -> Agent:
    """For an agent of which only one point is published."""
    return Agent(100, (100 - transmittance) / density, density)


AGENTS = {
    "pollen": Agent(99.7, 3.8, 9.1, 1.4),
    "desert-dust": _through(90, 12),
    "white-sand": _through(99, 10),
    "clay": _through(90, 10),
    "cement": _through(81, 10),
}


@dataclass(frozen=True)
class Coupons:
    """Those of one blend, measured on one instrument."""

    blend: str | None
    instrument: str | None
    density: Floats  # g/m²
    loss: Floats  # a fraction


@dataclass(frozen=True)
class Line:
    """loss = intercept + slope × density, with the loss as a fraction and the density in g/m²."""

    n: int
    slope: float
    slope_u95: float | None  # None where the line must pass through every point
    intercept: float
    r2: float | None  # about the mean, also for a line through zero
    curved: bool | None  # whether a square term is significant at 1%; None with too few coupons


def mass_density(gain_g: Floats, area_m2: Floats) -> Floats:
    """In g/m²."""
    return gain_g / area_m2


def _regress(terms: Floats, loss: Floats, level: float) -> tuple[Floats, float | None] | None:
    """The coefficients, and the half-width of the last one's interval. None if the points do not fix them."""
    from scipy.stats import t

    coefficients, _, rank, _ = np.linalg.lstsq(terms, loss, rcond=None)
    if rank < terms.shape[1]:
        return None
    if (freedom := len(loss) - int(rank)) == 0:
        return coefficients, None
    variance = np.sum((loss - terms @ coefficients) ** 2) / freedom * np.sum(np.linalg.pinv(terms)[-1] ** 2)
    return coefficients, float(t.ppf((1 + level) / 2, freedom) * np.sqrt(variance))


def fit_line(density: Floats, loss: Floats, through_zero: bool) -> Line | None:
    """Least squares. None if the coupons do not fix a line."""
    terms = np.vander(density, 3, increasing=True)[:, int(through_zero) :]
    if (straight := _regress(terms[:, :-1], loss, 0.95)) is None:
        return None
    coefficients, slope_u95 = straight
    residual = np.sum((loss - terms[:, :-1] @ coefficients) ** 2)
    r2 = float(1 - residual / (len(loss) * loss.var())) if np.ptp(loss) else None
    bent = _regress(terms, loss, 0.99)
    # The floor keeps the rounding errors of an exact line from counting as a bend.
    curved = None if bent is None or bent[1] is None else bool(abs(bent[0][-1]) > max(bent[1], 1e-9))
    intercept = 0.0 if through_zero else float(coefficients[0])
    return Line(len(loss), float(coefficients[-1]), slope_u95, intercept, r2, curved)
