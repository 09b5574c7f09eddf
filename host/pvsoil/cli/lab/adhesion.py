"""the four forces that hold a dust particle to glass"""

import argparse
import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...models.lab.adhesion import SMALLEST_MENISCUS_NM, Contact, forces
from ..ranges import between
from .plot import chart

log = logging.getLogger(__name__)
_FLAGS = {
    "rh": ("--rh", 0.01, 99.99, "relative humidity, %%"),
    "contact_angle": ("--contact-angle", 0, 180, "of water on the glass, degrees"),
    "radius_um": ("--radius", 0.001, 10_000, "of the particle, µm"),
    "roughness_nm": ("--roughness", 0, 10_000, "RMS of the glass, nm"),
    "temperature_k": ("--kelvin", 250, 373, "temperature, K"),
    "density_kg_m3": ("--density", 10, 25_000, "of the particle, kg/m³"),
    "charge_c": ("--charge", 0, 1e-6, "on the particle, C"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    for name, (flag, low, high, meaning) in _FLAGS.items():
        default = getattr(Contact(), name)
        parser.add_argument(flag, dest=name, type=between(low, high), default=default, help=f"{meaning} ({default:g})")


def compute(arguments: argparse.Namespace) -> dict[str, Any]:
    contact = Contact(**{name: getattr(arguments, name) for name in _FLAGS})
    result = forces(contact)
    if contact.rh < 1:
        log.warning("--rh is in per cent: %g is almost dry air.", contact.rh)
    if result.capillary_nn and result.kelvin_radius_nm < SMALLEST_MENISCUS_NM:
        log.warning(
            "The Kelvin radius is under 1 nm, where a meniscus may not form: the capillary force is an upper bound."
        )
    if arguments.plot:
        humidities = np.linspace(1, 99, 197)
        sweep = [forces(replace(contact, rh=rh)) for rh in humidities.tolist()]
        with chart(arguments.plot, "Relative humidity, %", "Force, nN") as axes:
            for label in ("Capillary", "Van der Waals", "Electrostatic", "Gravity"):
                key = label.lower().replace(" ", "_") + "_nn"
                axes.semilogy(humidities, [getattr(found, key) or np.nan for found in sweep], label=label)
            axes.axvline(contact.rh, color="grey", ls="--", lw=1)
    return asdict(result) | asdict(contact)
