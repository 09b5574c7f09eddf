"""Between mass and loss for a published agent, and lines through one's own coupons."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from .mass import AGENTS, Coupons, Line, fit_line

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Conversion:
    agent: str
    density: float  # g/m²
    transmittance: float  # %
    transmittance_uncertainty: float | None
    loss: float
    extrapolated: bool


@dataclass(frozen=True)
class _Group:
    blend: str | None
    instrument: str | None


@dataclass(frozen=True)
class CouponFit(Line, _Group):
    slope_ratio: float | None  # over that of the blend's first instrument


@dataclass(frozen=True)
class CouponStudy:
    through_zero: bool
    fits: list[CouponFit]


def convert(name: str, density: float | None, transmittance: float) -> Conversion:
    """From the `density` in g/m² if there is one, and else from the `transmittance` in %."""
    agent = AGENTS[name]
    if density is None:
        density = agent.density(transmittance)
    else:
        transmittance = agent.transmittance(density)
    extrapolated = round(density, 1) > agent.measured_to or transmittance > agent.intercept
    if extrapolated:
        log.warning(
            "This is outside the measured range of %s, 0 to %g g/m²: the line is extrapolated.", name, agent.measured_to
        )
    loss = round(1 - transmittance / 100, 9)
    return Conversion(name, round(density, 9), round(transmittance, 9), agent.uncertainty, loss, extrapolated)


def study_coupons(groups: Sequence[Coupons], through_zero: bool) -> CouponStudy:
    fits = []
    first_slopes: dict[str | None, float] = {}
    for group in groups:
        if (line := fit_line(group.density, group.loss, through_zero)) is None:
            log.warning("Blend %r has too few different densities for a line.", group.blend or "")
            continue
        if line.curved:
            log.warning(
                "Blend %r departs from a straight line. Do not use its slope beyond its coupons.", group.blend or ""
            )
        first = first_slopes.setdefault(group.blend, line.slope)
        ratio = line.slope / first if group.instrument and first else None
        fits.append(CouponFit(group.blend, group.instrument, **vars(line), slope_ratio=ratio))
    return CouponStudy(through_zero, fits)
