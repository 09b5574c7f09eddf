"""A spectrometer's file."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ...data.tables import Floats
from ...lab.spectra import Spectrum
from ..bare import Block, EitherMark, bare_rows, found_in, number_blocks
from ..columns import Column, Heading, find_column, stated_unit
from ..dialect import Dialect
from ..files import read_parts
from ..layout import NoTable
from ..units import SAME, conversion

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
_SAME_SAMPLE = 0.05  # of their mean: scans further apart are of different things
_LIGHT_NM = (100, 50_000)
# What a preamble calls the ordinate: PerkinElmer on a line of its own, and JCAMP and JASCO after YUNITS.
_ORDINATE = re.compile(r"(?:#*YUNITS\W*|nm\n)(%? ?[A-Z]+ ?%?)$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class _Scan:
    name: str
    nm: Floats
    values: Floats
    quantity: str
    in_percent: bool  # as the file states


def _table(path: Path, kind: str, dialect: Dialect) -> list[_Scan]:
    part = read_parts([path], [_WAVELENGTH, *_KINDS[kind]], None, dialect, strict=True)[0]
    return [
        _Scan(
            "",
            part.numbers["wavelength"],
            part.numbers[name],
            name,
            bool(part.units[name]) or "%" in part.found[name].text,
        )
        for name in (column.name for column in _KINDS[kind])
        if name in part.found
    ][:1]


def _quantity(path: Path, heading: Heading, kind: str) -> str | None:
    """What the heading names among the forms of `kind`. One that names another kind is a UserError."""
    for own, columns in sorted(_KINDS.items(), key=lambda item: item[0] != kind):
        for column in (column for column in columns if find_column(column, [heading])):
            if own != kind:
                raise UserError(
                    f"{path} holds {column.name} ({heading.text}), where {kind} is needed. Check the files' order."
                )
            return column.name
    return None


def _ordinates(block: Block) -> list[str]:
    return _ORDINATE.findall("\n".join(" ".join(row.entries) for row in block.above))


def _scans(path: Path, block: Block, kind: str) -> Iterator[_Scan]:
    """Each column of values, with the wavelengths to its left. A Cary has its scans' names above the headings."""
    headings = block.headings()
    axes = [index for index, heading in enumerate(headings) if find_column(_WAVELENGTH, [heading])]
    if len(block.columns) == 2 and axes in ([], [1]):
        block, headings, axes = (
            (replace(block, columns=block.columns[::-1]), headings[::-1], [0]) if axes else (block, [], [0])
        )
    stated = _ordinates(block)
    names = block.above[-2].entries if len(block.above) > 1 and headings else []
    for index in (index for index in range(1, len(block.columns)) if axes and index not in axes and index > axes[0]):
        axis = max(axis for axis in axes if axis < index)
        heading = headings[index] if headings else Heading("")
        quantity = _quantity(path, heading, kind)
        if not quantity and stated:
            quantity = _quantity(path, heading := Heading(stated[-1]), kind)
        if not quantity and len(block.columns) == 2:
            log.info("%s: its two columns are read as wavelength and %s.", path, quantity := kind)
        factor = (conversion(stated_unit(headings[axis], "nm"), "nm") or SAME)[0] if headings else 1
        name = "".join(names[axis : axis + 1])
        if quantity and not name.lower().startswith("baseline") and np.isfinite(block.columns[index]).any():
            yield _Scan(
                name, factor * block.columns[axis], block.columns[index], quantity, "%" in heading.text + heading.unit
            )


def _read(path: Path, kind: str, dialect: Dialect) -> list[_Scan]:
    """A plain table if it is one, and otherwise the numbers among an instrument's settings and notes."""
    rows, refusal = bare_rows(path, dialect), None
    blocks = []
    try:
        blocks = number_blocks(path, rows)
        if len(blocks) < 2 and not any(map(_ordinates, blocks)) and (scans := _table(path, kind, dialect)):
            return scans
    except NoTable:
        pass
    except UserError as error:
        refusal = error
    if scans := [scan for block in blocks for scan in _scans(path, block, kind)]:
        return scans
    cure = f"Give two columns, or head them wavelength and {kind}."
    raise refusal or UserError(f"{path} holds no spectrum. {found_in(rows, blocks)} {cure}")


def _either_mark(path: Path, kind: str, dialect: Dialect) -> list[_Scan]:
    """Where 90,000 may be ninety or ninety thousand, only one of the two is a spectrum."""
    try:
        return _read(path, kind, dialect)
    except EitherMark:
        for mark in ",.":
            with suppress(UserError):
                scans = _read(path, kind, replace(dialect, decimal=mark))
                nm, values = scans[0].nm, scans[0].values
                if np.nanmin(nm) >= _LIGHT_NM[0] and np.nanmax(nm) <= _LIGHT_NM[1] and np.nanmax(values) < 200:
                    log.info("%s: only with %r as its decimal mark is it a spectrum, so it is read so.", path, mark)
                    return scans
        raise


def _choose(path: Path, scans: list[_Scan], number: int | None) -> list[_Scan]:
    named = ", ".join(f"{index} ({scan.name[:40]})" if scan.name else str(index) for index, scan in enumerate(scans, 1))
    if number is not None:
        if number > len(scans):
            raise UserError(f"{path} has no scan {number}. Give --scan one of: {named}.")
        return [scans[number - 1]]
    means = np.array([np.nanmean(10**-scan.values if scan.quantity == "absorbance" else scan.values) for scan in scans])
    if len({scan.quantity for scan in scans}) > 1 or np.ptp(means) > _SAME_SAMPLE * abs(means.mean()):
        raise UserError(f"{path} has scans that differ too much to be of one sample: {named}. Choose with --scan N.")
    if len(scans) > 1:
        log.info("%s: the mean of the scans %s is taken. --scan N chooses one.", path, named)
    return scans


def read_spectrum(path: Path, kind: str, dialect: Dialect, scan: int | None = None) -> Spectrum:
    """`kind` is transmittance, reflectance or response. Repeated wavelengths are averaged, and so are scans."""
    scans = _choose(path, _either_mark(path, kind, dialect), scan)
    nm, values = np.concatenate([each.nm for each in scans]), np.concatenate([each.values for each in scans])
    found, in_percent = scans[0].quantity, scans[0].in_percent
    known = ~np.isnan(nm + values)
    if missing := (np.isnan(nm) != np.isnan(values)).sum():
        log.warning("%s: left out %d rows with a missing value.", path, missing)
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
