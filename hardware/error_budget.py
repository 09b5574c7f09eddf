"""Prints the error budget of the calibrated cell ratio, as the table in README.md.

Each term is the change in the ratio that the firmware's own formulas give when one input is off by the stated amount.
"""

import math

from pvsoil_station.core.ratio import effective_irradiance, isc_per_irradiance, soiling_ratio

ISC_STC, ALPHA, SHUNT_OHMS, STEP_V = 0.16, 0.0005, 1.0, 0.256 / 32768
T_REF, T_SOILED, RATIO = 45.0, 47.0, 0.95


def error(light: float, gain: float = 0, volts: float = 0, kelvin: float = 0, alpha: float = 0) -> float:
    """`gain`, `volts` and `kelvin` are errors on the soiled cell alone; `alpha` is a share, on both."""
    isc_ref = light * isc_per_irradiance(T_REF, ISC_STC, ALPHA)
    isc = RATIO * light * isc_per_irradiance(T_SOILED, ISC_STC, ALPHA) * (1 + gain) + volts / SHUNT_OHMS
    g_soiled = effective_irradiance(isc, T_SOILED + kelvin, ISC_STC, ALPHA * (1 + alpha))
    return abs(soiling_ratio(g_soiled, effective_irradiance(isc_ref, T_REF, ISC_STC, ALPHA * (1 + alpha))) - RATIO)


def terms(light: float) -> dict[str, float]:
    tilt_change = math.tan(math.radians(23.4)) * math.radians(0.1)
    return {
        "ADC offset left after the night's zero, 0.5 step": error(light, volts=0.5 * STEP_V),
        "ADC linearity, 1 step": error(light, volts=STEP_V),
        "Shunts drifting apart, 10 ppm/K over 30 K": error(light, gain=10e-6 * 30),
        "PT100 and its seat on the cell, 1 K": error(light, kelvin=1),
        "`alpha` wrong by 20%, cells 2 K apart": error(light, alpha=0.2),
        "Cells 0.1° apart in tilt, equinox to solstice": error(light, gain=tilt_change),
        "Cells ageing apart, 0.1% between calibrations": error(light, gain=0.001),
        "Dirt left by the wash at calibration, 0.05%": error(light, gain=0.0005),
    }


def table() -> str:
    bright, dull = terms(800), terms(100)
    for column in (bright, dull):
        column["**Root sum of squares**"] = math.hypot(*column.values())
    rows = [f"| {name} | {100 * value:.3f} | {100 * dull[name]:.3f} |" for name, value in bright.items()]
    return "\n".join(["| Assumed error | Points at 800 W/m² | At 100 W/m² |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(table())
