"""The units that a file may state, and their conversion to ours."""

import re
import unicodedata

# For each of our units, the spellings of others as (factor, offset): ours = theirs * factor + offset.
Conversion = tuple[float, float]
SAME: Conversion = (1.0, 0.0)


def _spelt(*groups: tuple[str, float]) -> dict[str, Conversion]:
    return {spelling: (factor, 0.0) for spellings, factor in groups for spelling in spellings.split()}


_UNITS: dict[str, dict[str, Conversion]] = {
    "A": _spelt(("A amp amps ampere amperes Adc", 1), ("mA milliamp milliamps milliamperes", 1e-3), ("uA", 1e-6)),
    "V": _spelt(("V volt volts Vdc", 1), ("mV millivolts", 1e-3)),
    "W": _spelt(("W watt watts Wdc", 1), ("kW kWdc", 1e3), ("MW", 1e6), ("mW", 1e-3)),
    "W/m²": _spelt(("W/m2 Wm-2 Wm2 W/sqm W/meter2 watts/m2", 1), ("kW/m2 kWm-2", 1e3), ("mW/cm2", 10)),
    "°C": _spelt(("C celsius", 1))
    | dict.fromkeys(["F", "fahrenheit"], (5 / 9, -160 / 9))
    | dict.fromkeys(["K", "kelvin"], (1.0, -273.15)),
    "mm": _spelt(("mm l/m2 kg/m2", 1), ("cm", 10), ("m", 1e3), ("in inch inches", 25.4)),
    "%": _spelt(("% %RH RH% %T %R percent pct", 1), ("fraction", 100)),
    "µg/m³": _spelt(("ug/m3 ugm-3 ugm3", 1), ("mg/m3 mgm-3", 1e3), ("g/m3 gm-3", 1e6), ("kg/m3 kgm-3", 1e9)),
    "g": _spelt(("g gram grams", 1), ("mg", 1e-3), ("ug", 1e-6), ("kg", 1e3)),
    "m²": _spelt(("m2", 1), ("cm2", 1e-4), ("mm2", 1e-6), ("in2", 0.0254**2)),
    "g/m²": _spelt(("g/m2 gm-2 gm2", 1), ("mg/m2", 1e-3), ("mg/cm2 mgcm-2 mgcm2", 10), ("ug/cm2", 1e-2)),
    "nm": _spelt(("nm nanometers nanometres", 1), ("um micron microns", 1e3)),
}
_DECORATION = re.compile(r"[][(){}\s^*·._°º˚]|deg(?:rees?)?", re.IGNORECASE)


def bare(text: str) -> str:
    """A unit without brackets, degree signs and superscripts: "[W/m²]" gives "W/m2", and "-" gives ""."""
    text = unicodedata.normalize("NFKC", _DECORATION.sub("", text))
    return text.replace("μ", "u").replace("−", "-").strip("-–?")


def conversion(stated: str, ours: str) -> Conversion | None:
    """None if `stated` is no unit of that quantity."""
    spellings = _UNITS.get(ours, {bare(ours): SAME})
    stated = bare(stated)
    for form in (stated, stated.replace("/", "")):
        if form in spellings:
            return spellings[form]
        for spelling, found in spellings.items():
            if form.lower() in (spelling.lower(), spelling.lower().replace("/", "")):
                return found
    return None
