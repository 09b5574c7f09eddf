"""transmittance and loss from the spectra of a clean and a soiled coupon"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from pvsoil_station.core.errors import UserError

from ...lab.spectra import Spectrum
from ...lab.spectrum_study import SpectrumStudy, study_spectra
from ...readers.formats.spectrometer import read_spectrum
from ...reporting.lab_charts import draw_spectra
from ..dialect_flags import dialect_from
from ..ranges import between


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("clean", metavar="CLEAN", type=Path, help="transmittance or quantum efficiency")
    parser.add_argument("soiled", metavar="SOILED", type=Path)
    parser.add_argument("--reflectance", nargs=2, metavar=("CLEAN", "SOILED"), type=Path, help="gives the absorbance")
    parser.add_argument("--response", metavar="FILE", type=Path, help="the cell's spectral response (default: c-Si)")
    text = "in nm (default: 300 to 1200, and 300 to 1100 for the loss)"
    parser.add_argument("--band", nargs=2, metavar=("LOW", "HIGH"), type=between(100, 50_000), help=text)
    text = (
        "the scan to take from files that have several: one number, or the clean and the soiled one (default: the mean)"
    )
    parser.add_argument("--scan", nargs="+", metavar="N", type=between(1, 10_000, int), default=[], help=text)


def compute(arguments: argparse.Namespace) -> SpectrumStudy:
    dialect = dialect_from(arguments)
    if len(arguments.scan) > 2:
        raise UserError("--scan takes one number for both files, or one for CLEAN and one for SOILED.")
    scans = (2 * arguments.scan)[:2] or [None, None]

    def pair(paths: Sequence[Path], kind: str) -> list[Spectrum]:
        return [read_spectrum(path, kind, dialect, scan) for path, scan in zip(paths, scans, strict=False)]

    clean, soiled = pair([arguments.clean, arguments.soiled], "transmittance")
    band = (arguments.band[0], arguments.band[1]) if arguments.band else None
    response = read_spectrum(arguments.response, "response", dialect) if arguments.response else None
    reflectances = pair(arguments.reflectance or [], "reflectance")
    study = study_spectra(clean, soiled, band, response, reflectances)
    if arguments.plot:
        draw_spectra(clean, soiled, study, arguments.plot)
    return study
