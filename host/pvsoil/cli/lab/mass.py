"""loss to and from g/m² for a published agent, or a fit to your own coupons"""

import argparse
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.program import refuse_flags

from ...lab.mass import AGENTS, mass_density
from ...lab.mass_study import Conversion, CouponStudy, convert, study_coupons
from ...readers.formats.coupons import read_coupons
from ...reporting.lab_charts import draw_agents, draw_coupons
from ..dialect_flags import LAB, dialect_from
from ..ranges import between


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


def compute(arguments: argparse.Namespace) -> Conversion | CouponStudy:
    if (arguments.mass is None) != (arguments.area is None):
        raise UserError("--mass and --area go together. Give both, or --density.")
    given = any(getattr(arguments, name) is not None for name in ("density", "mass", "loss", "transmittance"))
    if given != bool(arguments.agent):
        raise UserError("Give --agent with one of --density, --mass, --loss and --transmittance, or COUPONS with none.")
    if arguments.agent:
        refuse_flags(arguments, ["through_zero", *LAB], "is for a table of COUPONS, and has no effect with --agent")
    return _convert(arguments) if arguments.agent else _fit(arguments)


def _convert(arguments: argparse.Namespace) -> Conversion:
    density = arguments.density if arguments.mass is None else float(mass_density(arguments.mass, arguments.area))
    transmittance = arguments.transmittance if arguments.loss is None else 100 * (1 - arguments.loss)
    conversion = convert(arguments.agent, density, transmittance)
    if arguments.plot:
        draw_agents(conversion, arguments.plot)
    return conversion


def _fit(arguments: argparse.Namespace) -> CouponStudy:
    groups = read_coupons(arguments.coupons, dialect_from(arguments))
    study = study_coupons(groups, arguments.through_zero)
    if not study.fits:
        raise UserError(f"{arguments.coupons} gives no line. Add coupons of at least two different densities.")
    if arguments.plot:
        draw_coupons(groups, study, arguments.plot)
    return study
