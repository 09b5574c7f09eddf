"""transmittance and loss from the spectra of a clean and a soiled coupon"""

import argparse
import logging
from pathlib import Path
from typing import Any

from pvsoil_station.core.errors import UserError

from ...models.lab import spectra
from ...readers.dialect import dialect_from
from ...readers.spectra import read_spectrum
from ..ranges import between
from .plot import chart

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("clean", metavar="CLEAN", type=Path, help="transmittance or quantum efficiency")
    parser.add_argument("soiled", metavar="SOILED", type=Path)
    parser.add_argument("--reflectance", nargs=2, metavar=("CLEAN", "SOILED"), type=Path, help="gives the absorbance")
    parser.add_argument("--response", metavar="FILE", type=Path, help="the cell's spectral response (default: c-Si)")
    text = "in nm (default: 300 to 1200, and 300 to 1100 for the loss)"
    parser.add_argument("--band", nargs=2, metavar=("LOW", "HIGH"), type=between(100, 50_000), help=text)


def compute(arguments: argparse.Namespace) -> dict[str, Any]:
    dialect = dialect_from(arguments)
    clean, soiled = (read_spectrum(path, "transmittance", dialect) for path in (arguments.clean, arguments.soiled))
    band = (arguments.band[0], arguments.band[1]) if arguments.band else spectra.AVERAGE_BAND
    if band[0] >= band[1]:
        raise UserError("--band needs the shorter wavelength first, such as --band 350 1100.")
    if clean.quantum_efficiency != soiled.quantum_efficiency:
        raise UserError("One file holds quantum efficiency and the other transmittance. Give two of one kind.")
    ratio = spectra.normalised(clean, soiled, band)
    if arguments.response:
        response = read_spectrum(arguments.response, "response", dialect)
    else:
        response = clean if clean.quantum_efficiency else spectra.silicon_response()
    absorbed = None
    if arguments.reflectance:
        r_clean, r_soiled = (read_spectrum(path, "reflectance", dialect) for path in arguments.reflectance)
        absorbed = spectra.absorbance(clean, soiled, r_clean, r_soiled, band)
    if spectra.band_mean(ratio) > 101:
        log.warning("The soiled coupon passes more light than the clean one. Check that the clean file comes first.")
    if arguments.plot:
        with chart(arguments.plot, "Wavelength, nm", "%") as axes:
            for label, curve in {"Clean": clean, "Soiled": soiled, "Normalised": ratio, "Absorbance": absorbed}.items():
                if curve:
                    axes.plot(ratio.nm, curve.at(ratio.nm), label=label)
    return {
        "t_ave": spectra.band_mean(ratio),
        "loss": spectra.integrated_loss(clean, soiled, band if arguments.band else spectra.LOSS_BAND),
        "weighted_loss": spectra.weighted_loss(ratio, response),
        "response": response.name,
        "absorbance": spectra.band_mean(absorbed) if absorbed else None,
        "spectrum": {
            "wavelength_nm": ratio.nm.tolist(),
            "t_norm": ratio.values.tolist(),
            "absorbance": absorbed.at(ratio.nm).tolist() if absorbed else None,
        },
    }
