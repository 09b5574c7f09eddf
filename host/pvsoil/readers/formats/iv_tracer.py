"""I-V curves: a table of points, a tracer's blocks of them, or the three lines a curve of pvlib's sample."""

import logging
import re
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ...data.tables import Floats
from ...lab.curves import Curve
from ..bare import Block, Row, bare_rows, found_in, number_blocks
from ..columns import Column, Heading, find_column, name_key, stated_unit
from ..dialect import Dialect
from ..files import read_table
from ..layout import NoTable
from ..numbers import parse_number
from ..units import SAME, conversion

log = logging.getLogger(__name__)
_NUMBERS = [
    Column("voltage", "V", ("v", "u", "volts")),
    Column("current", "A", ("i", "amps")),
    Column("irradiance", "W/m²", ("g", "poa"), required=False),
    Column("temperature", "°C", ("t", "temp", "t_module", "module_temperature"), required=False),
    Column("tilt", aliases=("tilt_deg",), required=False),
]
_LABELS = [
    Column("curve", aliases=("sweep", "curve_id", "id"), required=False, text=True),
    Column("state", aliases=("condition", "panel"), required=False, text=True),
]
_TRACER_NAMES = [r"volt|spannung|tension|[uv](raw|meas|[\W_\d])", r"curr|strom|courant|i(raw|meas|[\W_\d])"]
_DUSTY = {"clean": False, "ref": False, "reference": False, "dusty": True, "dirty": True, "soiled": True}


def read_curves(path: Path, dialect: Dialect) -> list[Curve]:
    rows = bare_rows(path, dialect)
    if curves := _triples(path, rows) or _blocks(path, rows):
        return curves
    try:
        return _table(path, dialect)
    except UserError as error:
        blocks = number_blocks(path, rows)
        sweeps = [sweep for block in blocks if (sweep := _sweep(path, block))]
        # A table that has the usual headings and a bad entry is to be put right, and not read some other way.
        if sweeps and (isinstance(error, NoTable) or not _has_labels(blocks[0].headings())):
            return [_curve(path.name + f" {n}" * (len(sweeps) > 1), sweep) for n, sweep in enumerate(sweeps, 1)]
        if not isinstance(error, NoTable):
            raise
    # Under headings that are not understood, the columns could be either way round.
    if len(blocks) != 1 or blocks[0].above or len(blocks[0].columns) != 2:
        cure = "Head its columns voltage and current, or give them their units, as in U (V) and I (A)."
        raise UserError(f"{path} holds no I-V curve. {found_in(rows, blocks)} {cure}")
    log.info("%s: its two columns are read as volts and amperes.", path)
    return [_curve(path.name, {"voltage": blocks[0].columns[0], "current": blocks[0].columns[1]})]


def _has_labels(headings: list[Heading]) -> bool:
    return any(find_column(column, headings) for column in _LABELS)


def _in_our_unit(values: Floats, heading: Heading, column: Column) -> Floats:
    factor, offset = conversion(stated_unit(heading, column.unit), column.unit or "") or SAME
    return values * factor + offset


def _sweep(path: Path, block: Block) -> dict[str, Floats] | None:
    """A tracer's own headings are known by their units or first letters. Of several, the first is the measured one."""
    headings, columns = block.headings(), _conditions(block.above)
    for column, pattern in zip(_NUMBERS, _TRACER_NAMES, strict=False):
        by_unit = [
            i for i, h in enumerate(headings) if conversion(stated_unit(h, column.unit) or "?", column.unit or "")
        ]
        by_name = [i for i, h in enumerate(headings) if re.match(pattern, h.text, re.IGNORECASE)]
        named = find_column(column, headings)
        if not (found := named or [i for i in by_unit if i in by_name] or by_unit or by_name):
            return None
        columns[column.name] = _in_our_unit(block.columns[found[0]], headings[found[0]], column)
        if not named:
            log.info("%s: %s is read as the %s.", path, headings[found[0]].text, column.name)
    for column in _NUMBERS[2:]:
        for index in find_column(column, headings)[:1]:
            columns[column.name] = _in_our_unit(block.columns[index], headings[index], column)
    return columns


def _conditions(preamble: list[Row]) -> dict[str, Floats]:
    """From lines such as "Irradiance (W/m²): 950"."""
    found = {}
    for row in preamble:
        label, value, *_ = [*re.split(r"\s*[:=\t]+\s*", "\t".join(row.entries), maxsplit=1), ""]
        for column in _NUMBERS[2:4]:
            if find_column(column, [Heading(label)]) and (number := parse_number(value.replace("\t", " "), ".")):
                found[column.name] = _in_our_unit(np.array(number[:1]), Heading(label, number[1]), column)
    return found


def _curve(name: str, columns: dict[str, Floats], dusty: bool = False) -> Curve:
    def typical(key: str) -> float | None:
        values = columns.get(key, np.empty(0))
        return float(np.nanmedian(values)) if np.isfinite(values).any() else None

    known = ~np.isnan(columns["voltage"] + columns["current"])
    if not known.all():
        log.warning("%s: left out %d points with a missing value.", name, (~known).sum())
    voltage, current = columns["voltage"][known], columns["current"][known]
    if known.any() and current[abs(voltage).argmin()] < 0:  # a source meter counts current into the cell
        current = -current
    light = typical("irradiance")
    return Curve(
        name, voltage, current, light if light and light > 0 else None, typical("temperature"), typical("tilt"), dusty
    )


def _triples(path: Path, rows: list[Row]) -> list[Curve]:
    """The second line counts curves and points. Each curve is a summary, its voltages and its currents."""
    if [len(row.entries) for row in rows[1:3]] != [2, 7] or (counts := rows[1].numbers) is None:
        return []
    body: list[Floats] = []
    for index, row in enumerate(rows[2:]):
        width = (7, len(row.entries), len(rows[index + 1].entries))[index % 3]
        if row.numbers is None or len(row.numbers) != width:
            raise UserError(f"{path}, line {row.line}: expected {width} numbers. Correct or remove this curve.")
        body.append(row.numbers)
    if len(body) != 3 * counts[0]:
        log.warning("%s announces %g curves and holds %d.", path, counts[0], len(body) // 3)
    return [
        _curve(f"{path.name} {number}", {"voltage": v, "current": i, "irradiance": s[4:5], "temperature": s[5:6]})
        for number, (s, v, i) in enumerate(zip(body[::3], body[1::3], body[2::3], strict=False), 1)
    ]


def _blocks(path: Path, rows: list[Row]) -> list[Curve]:
    """Each sweep has a header of its own, and perhaps a title above that and units below."""

    def is_header(row: Row) -> bool:
        headings = [Heading(entry) for entry in row.entries if not entry.startswith("[")]
        return row.numbers is None and all(find_column(column, headings) for column in _NUMBERS[:2])

    starts = [index for index, row in enumerate(rows) if is_header(row)]
    if len(starts) < 2 or _has_labels([Heading(entry) for entry in rows[starts[0]].entries]):
        return []
    curves = []
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(rows)], strict=True), 1):
        names, body = rows[start].entries, rows[start + 1 : end]
        units = body[0].entries if body and body[0].numbers is None else []
        headings = [Heading(name, unit) for name, unit in zip(names, units + [""] * len(names), strict=False)]
        points = [row.numbers for row in body if row.numbers is not None and len(row.entries) == len(names)]
        title = rows[start - 1].entries if start and rows[start - 1].numbers is None else [str(number)]
        if (
            dropped := sum(row.numbers is not None for row in body)
            - len(points)
            + sum(row.numbers is None for row in body[1:-1])
        ):
            log.warning("%s: dropped %d rows of the sweep from line %d.", path, dropped, rows[start].line)
        table, columns = np.reshape(points, (-1, len(names))), {}
        for column in _NUMBERS:
            for index in find_column(column, headings)[:1]:
                columns[column.name] = _in_our_unit(table[:, index], headings[index], column)
        curves.append(_curve(" ".join([path.name, *title]), columns))
    return curves


def _table(path: Path, dialect: Dialect) -> list[Curve]:
    """The rows that share a curve, a state and a tilt are one sweep."""
    table = read_table(path, _NUMBERS + _LABELS, dialect)
    labels, states = (table.texts.get(column.name, [""] * len(table)) for column in _LABELS)
    tilts = ["" if np.isnan(tilt) else f"{tilt:g}°" for tilt in table.numbers.get("tilt", np.full(len(table), np.nan))]
    groups: dict[tuple[str, str, str], list[int]] = {}
    for row, key in enumerate(zip(labels, states, tilts, strict=True)):
        if "state" in table.texts and name_key(key[1]) not in _DUSTY:
            raise UserError(f"{path}, line {table.lines[row]}: {key[1][:40]!r} is no state. Write clean or dusty.")
        groups.setdefault(key, []).append(row)
    return [
        _curve(
            " ".join(filter(None, (path.name, *key))),
            table.select(np.array(rows)).numbers,
            _DUSTY.get(name_key(key[1]), False),
        )
        for key, rows in groups.items()
    ]
