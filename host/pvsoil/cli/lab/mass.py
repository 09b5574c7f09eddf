"""loss to and from g/m² for a published agent, or a fit to your own coupons"""

import argparse
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pvsoil_station.core.errors import UserError

from ...models.lab.mass import AGENTS, fit_line, mass_density
from ...readers.coupons import read_coupons
from ...readers.dialect import dialect_from
from ..ranges import between
from .plot import chart

log = logging.getLogger(__name__)
_DENSITY = "Mass density, g/m²"


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("coupons", metavar="COUPONS", nargs="?", type=Path, help="a table of density and loss")
    source.add_argument("--agent", choices=AGENTS, type=lambda name: "-".join(name.lower().replace("_", " ").split()))
    given = parser.add_mutually_exclusive_group()
    given.add_argument("--density", type=between(0, 1e6), help="g/m²")
    given.add_argument("--mass", type=between(0, 1e6), help="gained, in g; with --area")
    given.add_argument("--loss", type=between(0, 1), help="a fraction")
    given.add_argument("--transmittance", type=between(0, 100), help="%% of the clean glass's")
    parser.add_argument("--area", type=between(1e-8, 1e6), help="of the coupon, m²")
    parser.add_argument("--through-zero", action="store_true", help="fit COUPONS with no intercept")


def compute(arguments: argparse.Namespace) -> dict[str, Any]:
    if (arguments.mass is None) != (arguments.area is None):
        raise UserError("--mass and --area go together. Give both, or --density.")
    given = any(getattr(arguments, name) is not None for name in ("density", "mass", "loss", "transmittance"))
    if given != bool(arguments.agent):
        raise UserError("Give --agent with one of --density, --mass, --loss and --transmittance, or COUPONS with none.")
    return _convert(arguments) if arguments.agent else _fit(arguments)


def _convert(arguments: argparse.Namespace) -> dict[str, Any]:
    agent = AGENTS[arguments.agent]
    density = arguments.density if arguments.mass is None else float(mass_density(arguments.mass, arguments.area))
    if density is None:
        transmittance = arguments.transmittance if arguments.loss is None else 100 * (1 - arguments.loss)
        density = agent.density(transmittance)
    else:
        transmittance = agent.transmittance(density)
    extrapolated = round(density, 1) > agent.measured_to or transmittance > agent.intercept
    if extrapolated:
        log.warning(
            "This is outside the measured range of %s, 0 to %g g/m²: the line is extrapolated.",
            arguments.agent,
            agent.measured_to,
        )
    if arguments.plot:
        with chart(arguments.plot, _DENSITY, "Transmittance, %") as axes:
            for name, other in AGENTS.items():
                axes.plot([0, other.measured_to], [other.intercept, other.transmittance(other.measured_to)], label=name)
            axes.plot(density, transmittance, "ko")
    return {
        "agent": arguments.agent,
        "density": round(density, 9),
        "transmittance": round(transmittance, 9),
        "transmittance_uncertainty": agent.uncertainty,
        "loss": round(1 - transmittance / 100, 9),
        "extrapolated": extrapolated,
    }


def _fit(arguments: argparse.Namespace) -> dict[str, Any]:
    groups = read_coupons(arguments.coupons, dialect_from(arguments))
    lines, fits = {}, []
    first_slopes: dict[str, float] = {}
    for (blend, instrument), (density, loss) in groups.items():
        if (line := fit_line(density, loss, arguments.through_zero)) is None:
            log.warning("Blend %r has too few different densities for a line.", blend)
            continue
        if line.curved:
            log.warning("Blend %r departs from a straight line. Do not use its slope beyond its coupons.", blend)
        lines[blend, instrument] = line
        first = first_slopes.setdefault(blend, line.slope)
        ratio = line.slope / first if instrument and first else None
        fits.append({"blend": blend or None, "instrument": instrument or None, **asdict(line), "slope_ratio": ratio})
    if not fits:
        raise UserError(f"{arguments.coupons} gives no line. Add coupons of at least two different densities.")
    if arguments.plot:
        with chart(arguments.plot, _DENSITY, "Loss") as axes:
            for key, line in lines.items():
                (points,) = axes.plot(*groups[key], "o", label=" ".join(key).strip() or "Coupons")
                ends = np.array([0, groups[key][0].max()])
                axes.plot(ends, line.intercept + line.slope * ends, color=points.get_color())
    return {"through_zero": arguments.through_zero, "fits": fits}
