"""The charts of `pvsoil lab`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..lab.adhesion import Contact, forces
from ..lab.curve_study import CurveStudy
from ..lab.curves import Curve
from ..lab.mass import AGENTS, Coupons
from ..lab.mass_study import Conversion, CouponStudy
from ..lab.spectra import Spectrum
from ..lab.spectrum_study import SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 14
_MOST_CURVES = 200
_DENSITY = "Mass density, g/m²"


@contextmanager
def _chart(path: Path, x_label: str, y_label: str) -> Iterator["Axes"]:
    """Axes to draw on, which are then saved with their legend."""
    from matplotlib.figure import Figure

    from .charts import save_figure

    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    yield axes
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        for text in axes.legend(fontsize="small").get_texts():
            text.set_parse_math(False)  # labels come from users' files
    save_figure(figure, path)


def draw_forces(contact: Contact, path: Path) -> None:
    humidities = np.linspace(1, 99, 197)
    sweep = [forces(replace(contact, rh=rh)) for rh in humidities.tolist()]
    with _chart(path, "Relative humidity, %", "Force, nN") as axes:
        for label in ("Capillary", "Van der Waals", "Electrostatic", "Gravity"):
            key = label.lower().replace(" ", "_") + "_nn"
            axes.semilogy(humidities, [getattr(found, key) or np.nan for found in sweep], label=label)
        axes.axvline(contact.rh, color="grey", ls="--", lw=1)


def draw_spectra(clean: Spectrum, soiled: Spectrum, study: SpectrumStudy, path: Path) -> None:
    nm = np.array(study.spectrum.wavelength_nm)
    with _chart(path, "Wavelength, nm", "%") as axes:
        axes.plot(nm, clean.at(nm), label="Clean")
        axes.plot(nm, soiled.at(nm), label="Soiled")
        axes.plot(nm, study.spectrum.t_norm, label="Normalised")
        if study.spectrum.absorbance:
            axes.plot(nm, study.spectrum.absorbance, label="Absorbance")


def draw_agents(conversion: Conversion, path: Path) -> None:
    with _chart(path, _DENSITY, "Transmittance, %") as axes:
        for name, agent in AGENTS.items():
            axes.plot([0, agent.measured_to], [agent.intercept, agent.transmittance(agent.measured_to)], label=name)
        axes.plot(conversion.density, conversion.transmittance, "ko")


def draw_coupons(groups: Sequence[Coupons], study: CouponStudy, path: Path) -> None:
    by_name = {(group.blend, group.instrument): group for group in groups}
    with _chart(path, _DENSITY, "Loss") as axes:
        for fit in study.fits:
            group, label = by_name[fit.blend, fit.instrument], " ".join(filter(None, (fit.blend, fit.instrument)))
            (points,) = axes.plot(group.density, group.loss, "o", label=label or "Coupons")
            ends = np.array([0, group.density.max()])
            axes.plot(ends, fit.intercept + fit.slope * ends, color=points.get_color())


def draw_curves(given: Sequence[Curve], study: CurveStudy, path: Path) -> None:
    curves = [curve for curve, measured in zip(given, study.curves, strict=True) if not measured.reason]
    step = 1 + len(curves) // _MOST_CURVES
    with _chart(path, "Voltage, V", "Current, A") as axes:
        for curve in curves[::step]:
            axes.plot(curve.voltage, curve.current, ".-", ms=3, lw=0.6, label=curve.name)
        for index, fit in enumerate(study.fits[::step]):
            model = fit.diode().curve("Single-diode fit")
            axes.plot(model.voltage, model.current, "k", lw=0.8, label=None if index else model.name)
        for dusted in study.simulated:
            axes.plot(dusted.voltage, dusted.current, "--", label=f"Loss {dusted.loss:g}")
        axes.set_ylim(bottom=0)
