"""the four forces that hold a dust particle to glass"""

import argparse

from ...lab.adhesion import Contact, ContactStudy, study_contact
from ...reporting.lab_charts import draw_forces
from ..ranges import between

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


def compute(arguments: argparse.Namespace) -> ContactStudy:
    contact = Contact(**{name: getattr(arguments, name) for name in _FLAGS})
    result = study_contact(contact)
    if arguments.plot:
        draw_forces(contact, arguments.plot)
    return result
