"""key points of I-V curves, dusty over clean, and the single-diode model"""

import argparse
import logging
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from pvsoil_station.core.errors import UserError

from ...models.lab.curves import Coefficients, Curve, KeyPoints, compare, efficiency, key_points
from ...models.lab.diode import Diode, fit_diode, under_dust
from ...readers.dialect import dialect_from
from ...readers.sweeps import read_curves
from ..ranges import between
from .plot import chart

log = logging.getLogger(__name__)
_MOST_DRAWN = 200
_POOR_FIT = 0.02  # RMS error over Isc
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
    add("--alpha", type=between(0, 0.002), default=Coefficients.alpha, help="of Isc, 1/K (%(default)s)")
    add("--beta", type=between(-0.008, 0), default=Coefficients.beta, help="of Voc, 1/K (%(default)s)")
    add("--gamma", type=between(-0.008, 0), default=Coefficients.gamma, help="of Pmax, 1/K (%(default)s)")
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

    def completed(curve: Curve) -> Curve:
        choices = (curve.temperature, arguments.dusty_temperature if curve.dusty else None, arguments.temperature)
        temperature = next((choice for choice in choices if choice is not None), None)
        return replace(curve, irradiance=curve.irradiance or arguments.irradiance, temperature=temperature)

    return [completed(curve) for curve in curves]


def _measure(curve: Curve, area: float | None) -> dict[str, Any]:
    row: dict[str, Any] = {"curve": curve.name, **dict.fromkeys(field.name for field in fields(KeyPoints))}
    row |= {"efficiency": None, "irradiance": curve.irradiance, "temperature": curve.temperature, "reason": None}
    try:
        row |= asdict(key_points(curve))
    except UserError as error:
        return row | {"reason": str(error)}
    return row | {"efficiency": efficiency(row["pmax"], curve.irradiance, area) if area and curve.irradiance else None}


def _ratios(curves: list[Curve], arguments: argparse.Namespace) -> list[dict[str, Any]]:
    rows = []
    for tilt in dict.fromkeys(curve.tilt for curve in curves if curve.dusty):
        where = "" if tilt is None else f" at {tilt:g}°"
        clean, dusty = ([c for c in curves if (c.tilt, c.dusty) == (tilt, state)] for state in (False, True))
        if not clean:
            log.warning("There is no clean curve%s to compare with.", where)
            continue
        found = compare(clean, dusty, Coefficients(arguments.alpha, arguments.beta, arguments.gamma))
        if found.warmer_k is None:
            log.warning("The ratios%s assume equal temperatures. Give --temperature and --dusty-temperature.", where)
        if found.uneven:
            log.warning(
                "Uneven soiling%s: power falls to %.1f%% but current only to %.1f%%. An Isc station cannot see this.",
                *(where, 100 * found.pmax_ratio, 100 * found.isc_ratio),
            )
        rows.append(asdict(found))
    return rows


def _fit(curves: list[Curve]) -> list[tuple[Diode, float]]:
    fits = []
    for count, curve in enumerate(curves, 1):
        fits.append(fit_diode(curve))
        if count % 100 == 0:
            log.info("Fitted %d of %d curves.", count, len(curves))
    if poor := sum(rmse > _POOR_FIT * diode.photocurrent_a for diode, rmse in fits):
        log.warning("One diode fits %d of the curves poorly. Shade, uneven dirt or changing light can do that.", poor)
    return fits


def _simulate(curve: Curve, diode: Diode, arguments: argparse.Namespace) -> list[Curve]:
    suns, heat = 1.0, (25.0, 25.0)
    if arguments.at_irradiance:
        if not curve.irradiance:
            raise UserError("--at-irradiance needs the irradiance of the measurement. Add --irradiance.")
        suns = arguments.at_irradiance / curve.irradiance
    if arguments.at_temperature is not None:
        if curve.temperature is None:
            raise UserError("--at-temperature needs the temperature of the measurement. Add --temperature.")
        heat = (curve.temperature, arguments.at_temperature)
    return [under_dust(diode, loss, arguments.alpha, suns, *heat).curve(f"Loss {loss:g}") for loss in arguments.loss]


def compute(arguments: argparse.Namespace) -> dict[str, Any]:
    read = _read(arguments)
    rows = [_measure(curve, arguments.area) for curve in read]
    curves = [curve for curve, row in zip(read, rows, strict=True) if not row["reason"]]
    if not curves:
        raise UserError(rows[0]["reason"])
    if len(curves) < len(read):
        first = next(row["reason"] for row in rows if row["reason"])
        log.warning("%d of %d curves have no result. The first: %s", len(read) - len(curves), len(read), first)
    if arguments.area and not all(curve.irradiance for curve in curves):
        log.warning("The efficiency needs the irradiance. Add --irradiance.")
    if arguments.loss and len(curves) > 1:
        raise UserError(f"--loss simulates one curve, and there are {len(read)}. Choose it with --curve N.")
    if not arguments.loss and (arguments.at_irradiance or arguments.at_temperature is not None):
        raise UserError("--at-irradiance and --at-temperature belong to a simulation. Add --loss, which may be 0.")
    fits = _fit(curves) if arguments.fit or arguments.loss else []
    simulated = _simulate(curves[0], fits[0][0], arguments) if arguments.loss else []
    if arguments.plot:
        with chart(arguments.plot, "Voltage, V", "Current, A") as axes:
            step = 1 + len(curves) // _MOST_DRAWN
            for curve in curves[::step]:
                axes.plot(curve.voltage, curve.current, ".-", ms=3, lw=0.6, label=curve.name)
            for index, (diode, _) in enumerate(fits[::step]):
                model = diode.curve("Single-diode fit")
                axes.plot(model.voltage, model.current, "k", lw=0.8, label=None if index else model.name)
            for curve in simulated:
                axes.plot(curve.voltage, curve.current, "--", label=curve.name)
            axes.set_ylim(bottom=0)
    return {
        "curves": rows,
        "ratios": _ratios(curves, arguments),
        "fits": [
            {"curve": c.name, **asdict(fit), "rmse_a": rmse} for c, (fit, rmse) in zip(curves, fits, strict=False)
        ],
        "simulated": [
            {"loss": loss, **asdict(key_points(c)), "voltage": c.voltage.tolist(), "current": c.current.tolist()}
            for loss, c in zip(arguments.loss, simulated, strict=True)
        ],
    }
