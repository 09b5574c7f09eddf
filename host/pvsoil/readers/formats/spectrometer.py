"""A spectrometer's file."""

import logging
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ...data.tables import Floats
from ...lab.spectra import Spectrum
from ..bare import two_columns
from ..columns import Column
from ..dialect import Dialect
from ..files import read_parts
from ..layout import NoTable

log = logging.getLogger(__name__)
_WAVELENGTH = Column("wavelength", "nm", ("nm", "lambda", "λ", "wl"))
_EFFICIENCY = Column("qe", "%", ("eqe", "quantum_efficiency"), required=False)
_KINDS = {
    "transmittance": [
        Column("transmittance", "%", ("transmission", "t"), required=False),
        _EFFICIENCY,
        Column("absorbance", aliases=("a", "abs"), required=False),
    ],
    "reflectance": [Column("reflectance", "%", ("reflection", "r"), required=False)],
    "response": [Column("response", aliases=("spectral_response", "sr"), required=False), _EFFICIENCY],
}
_LARGEST_FRACTION = 1.2


def _columns(path: Path, kind: str, dialect: Dialect) -> tuple[Floats, Floats, str, bool]:
    """The wavelengths, the values, what they are, and whether the file says that they are in %."""
    try:
        part = read_parts([path], [_WAVELENGTH, *_KINDS[kind]], None, dialect, strict=True)[0]
    except NoTable:
        part = None
    for name in (column.name for column in _KINDS[kind]):
        if part is not None and name in part.found:
            in_percent = bool(part.units[name]) or "%" in part.found[name].text
            return part.numbers["wavelength"], part.numbers[name], name, in_percent
    if (columns := two_columns(path, dialect)) is None:
        raise UserError(f"{path} holds no spectrum. Give two columns, or head them wavelength and {kind}.")
    log.info("%s: its two columns are read as wavelength and %s.", path, kind)
    nm = part.numbers["wavelength"] if part is not None else columns[0]
    if part is not None and part.headings.index(part.found["wavelength"]) == 1:
        columns = columns[::-1]
    return nm if len(nm) == len(columns[0]) else columns[0], columns[1], kind, False


def read_spectrum(path: Path, kind: str, dialect: Dialect) -> Spectrum:
    """`kind` is transmittance, reflectance or response. Repeated wavelengths are averaged."""
    nm, values, found, in_percent = _columns(path, kind, dialect)
    known = ~np.isnan(nm + values)
    if not known.all():
        log.warning("%s: left out %d rows with a missing value.", path, (~known).sum())
    grid, index = np.unique(nm[known], return_inverse=True)
    if len(grid) < 2:
        raise UserError(f"{path} has fewer than two wavelengths with a value. Export it again.")
    values = np.bincount(index, values[known]) / np.bincount(index)
    if found == "absorbance":
        log.info("%s holds absorbance A, which is read as a transmittance of 10^-A.", path)
        values = 100 * 10 ** -values.clip(-1)
    elif kind != "response" and not in_percent and values.max() <= _LARGEST_FRACTION:
        log.info("%s is read as fractions. If it is in per cent, put (%%) in its heading.", path)
        values = 100 * values
    if kind != "response" and not -1 < np.median(values) < 100 * _LARGEST_FRACTION:
        raise UserError(f"{path} has values near {np.median(values):g}%, which is no {kind}. Check its columns.")
    return Spectrum(str(path), grid, values, quantum_efficiency=found == "qe")
