"""key points of I-V curves, dusty over clean, and the single-diode model"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.program import refuse_flags

from ...lab.curve_study import CurveRequest, CurveStudy, study_curves
from ...lab.curves import Coefficients, Curve
from ...readers.formats.iv_tracer import read_curves
from ...reporting.lab_charts import draw_curves
from ..dialect_flags import dialect_from
from ..ranges import between

log = logging.getLogger(__name__)
_LIGHT, _HEAT = between(1, 2000), between(-60, 120)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=Path, help="curves; clean unless a column `state` says dusty")
    add("--dusty", metavar="FILE", nargs="+", type=Path, default=[], help="curves to compare with the clean ones")
    add("--curve", metavar="N", type=int, help="use only the Nth curve, counted from 1")
    add("--area", type=between(1e-8, 1e6), help="of the module, m²; gives the efficiency")
    add("--irradiance", type=_LIGHT, help="W/m², for curves that state none")
    add("--temperature", type=_HEAT, help="°C, for curves that state none")
    add("--dusty-temperature", type=_HEAT, help="°C, for dusty curves that state none")
    add("--alpha", type=between(0, 0.002), help=f"of Isc, 1/K ({Coefficients.alpha})")
    add("--beta", type=between(-0.008, 0), help=f"of Voc, 1/K ({Coefficients.beta})")
    add("--gamma", type=between(-0.008, 0), help=f"of Pmax, 1/K ({Coefficients.gamma})")
    add("--fit", action="store_true", help="fit the single-diode model to each curve")
    add("--loss", nargs="+", type=between(0, 0.99), default=[], help="simulate one curve under these dust losses")
    add("--at-irradiance", type=_LIGHT, help="W/m² of the simulation (default: as measured)")
    add("--at-temperature", type=_HEAT, help="°C of the simulation (default: as measured)")


def _read(arguments: argparse.Namespace) -> list[Curve]:
    dialect = dialect_from(arguments)
    curves = [curve for path in arguments.files for curve in read_curves(path, dialect)]
    curves += [replace(curve, dusty=True) for path in arguments.dusty for curve in read_curves(path, dialect)]
    if not curves:
        raise UserError(f"{arguments.files[0]} holds no points. Export it again.")
    if arguments.curve is not None:
        if not 1 <= arguments.curve <= len(curves):
            raise UserError(f"There is no curve {arguments.curve}. Give --curve from 1 to {len(curves)}.")
        curves = [curves[arguments.curve - 1]]

    _check_flags(arguments, curves)

    def completed(curve: Curve) -> Curve:
        choices = (curve.temperature, arguments.dusty_temperature if curve.dusty else None, arguments.temperature)
        temperature = next((choice for choice in choices if choice is not None), None)
        return replace(curve, irradiance=curve.irradiance or arguments.irradiance, temperature=temperature)

    return [completed(curve) for curve in curves]


def _check_flags(arguments: argparse.Namespace, curves: list[Curve]) -> None:
    if not any(curve.dusty for curve in curves):
        unused = ["dusty_temperature", "beta", "gamma", *["alpha"] * (arguments.at_temperature is None)]
        refuse_flags(arguments, unused, "is for comparing dusty curves with clean ones. Add --dusty")
    for name, own in (
        ("irradiance", curves),
        ("temperature", curves),
        ("dusty_temperature", [c for c in curves if c.dusty]),
    ):
        if getattr(arguments, name) is not None and all(
            getattr(c, name.removeprefix("dusty_")) is not None for c in own
        ):
            log.warning("--%s is not used: every curve states its own.", name.replace("_", "-"))


def compute(arguments: argparse.Namespace) -> CurveStudy:
    given = {name: value for name in ("alpha", "beta", "gamma") if (value := getattr(arguments, name)) is not None}
    request = CurveRequest(
        coefficients=Coefficients(**given),
        area_m2=arguments.area,
        fit=arguments.fit,
        losses=arguments.loss,
        at_irradiance=arguments.at_irradiance,
        at_temperature=arguments.at_temperature,
    )
    curves = _read(arguments)
    study = study_curves(curves, request)
    if arguments.plot:
        draw_curves(curves, study, arguments.plot)
    return study
