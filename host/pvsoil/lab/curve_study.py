"""All that a set of I-V curves tells: key points, dusty over clean, the single-diode model, and dust simulated."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from .curves import Coefficients, Comparison, Curve, KeyPoints, compare, efficiency, key_points
from .diode import Diode, DiodeParameters, fit_diode, under_dust

log = logging.getLogger(__name__)
_POOR_FIT = 0.02  # RMS error over Isc


@dataclass(frozen=True)
class CurveRequest:
    coefficients: Coefficients
    area_m2: float | None
    fit: bool
    losses: list[float]  # of light, to simulate
    at_irradiance: float | None  # W/m², of the simulation
    at_temperature: float | None  # °C


@dataclass(frozen=True, kw_only=True)
class MeasuredCurve:
    """In A, V and W. Without key points, `reason` says why."""

    curve: str
    isc: float | None = None
    voc: float | None = None
    imp: float | None = None
    vmp: float | None = None
    pmax: float | None = None
    fill_factor: float | None = None
    efficiency: float | None = None
    irradiance: float | None
    temperature: float | None
    reason: str | None = None


@dataclass(frozen=True)
class _Named:
    curve: str


@dataclass(frozen=True)
class DiodeFit(DiodeParameters, _Named):
    rmse_a: float

    def diode(self) -> Diode:
        return Diode(self.photocurrent_a, self.saturation_current_a, self.series_ohms, self.shunt_ohms, self.n_ns_vth_v)


@dataclass(frozen=True)
class _Dusted:
    loss: float


@dataclass(frozen=True)
class SimulatedCurve(KeyPoints, _Dusted):
    voltage: list[float]
    current: list[float]


@dataclass(frozen=True)
class CurveStudy:
    curves: list[MeasuredCurve]
    ratios: list[Comparison]
    fits: list[DiodeFit]
    simulated: list[SimulatedCurve]


def study_curves(given: Sequence[Curve], request: CurveRequest) -> CurveStudy:
    measured = [_measure(curve, request.area_m2) for curve in given]
    curves = [curve for curve, row in zip(given, measured, strict=True) if not row.reason]
    if not curves:
        raise UserError(measured[0].reason)
    if len(curves) < len(given):
        first = next(row.reason for row in measured if row.reason)
        log.warning("%d of %d curves have no result. The first: %s", len(given) - len(curves), len(given), first)
    if request.area_m2 and not all(curve.irradiance for curve in curves):
        log.warning("The efficiency needs the irradiance. Add --irradiance.")
    if request.losses and len(curves) > 1:
        raise UserError(f"--loss simulates one curve, and there are {len(given)}. Choose it with --curve N.")
    if not request.losses and (request.at_irradiance or request.at_temperature is not None):
        raise UserError("--at-irradiance and --at-temperature belong to a simulation. Add --loss, which may be 0.")
    fits = _fit(curves) if request.fit or request.losses else []
    simulated = [_simulate(curves[0], fits[0].diode(), loss, request) for loss in request.losses]
    return CurveStudy(measured, _ratios(curves, request.coefficients), fits, simulated)


def _measure(curve: Curve, area_m2: float | None) -> MeasuredCurve:
    bare = MeasuredCurve(curve=curve.name, irradiance=curve.irradiance, temperature=curve.temperature)
    try:
        points = key_points(curve)
    except UserError as error:
        return replace(bare, reason=str(error))
    share = efficiency(points.pmax, curve.irradiance, area_m2) if area_m2 and curve.irradiance else None
    return replace(bare, **vars(points), efficiency=share)


def _ratios(curves: list[Curve], coefficients: Coefficients) -> list[Comparison]:
    rows = []
    for tilt in dict.fromkeys(curve.tilt for curve in curves if curve.dusty):
        where = "" if tilt is None else f" at {tilt:g}°"
        clean, dusty = ([c for c in curves if (c.tilt, c.dusty) == (tilt, state)] for state in (False, True))
        if not clean:
            log.warning("There is no clean curve%s to compare with.", where)
            continue
        found = compare(clean, dusty, coefficients)
        if found.warmer_k is None:
            log.warning("The ratios%s assume equal temperatures. Give --temperature and --dusty-temperature.", where)
        if found.uneven:
            log.warning(
                "Uneven soiling%s: power falls to %.1f%% but current only to %.1f%%. An Isc station cannot see this.",
                *(where, 100 * found.pmax_ratio, 100 * found.isc_ratio),
            )
        rows.append(found)
    return rows


def _fit(curves: list[Curve]) -> list[DiodeFit]:
    fits = []
    for count, curve in enumerate(curves, 1):
        diode, rmse_a = fit_diode(curve)
        fits.append(DiodeFit(curve.name, **vars(diode), rmse_a=rmse_a))
        if count % 100 == 0:
            log.info("Fitted %d of %d curves.", count, len(curves))
    if poor := sum(fit.rmse_a > _POOR_FIT * fit.photocurrent_a for fit in fits):
        log.warning("One diode fits %d of the curves poorly. Shade, uneven dirt or changing light can do that.", poor)
    return fits


def _simulate(curve: Curve, diode: Diode, loss: float, request: CurveRequest) -> SimulatedCurve:
    suns, measured_c, wanted_c = 1.0, 25.0, 25.0
    if request.at_irradiance:
        if not curve.irradiance:
            raise UserError("--at-irradiance needs the irradiance of the measurement. Add --irradiance.")
        suns = request.at_irradiance / curve.irradiance
    if request.at_temperature is not None:
        if curve.temperature is None:
            raise UserError("--at-temperature needs the temperature of the measurement. Add --temperature.")
        measured_c, wanted_c = curve.temperature, request.at_temperature
    dusted = under_dust(diode, loss, request.coefficients.alpha, suns, measured_c, wanted_c).curve(f"Loss {loss:g}")
    return SimulatedCurve(
        loss, **vars(key_points(dusted)), voltage=dusted.voltage.tolist(), current=dusted.current.tolist()
    )
