"""A table of weighed coupons and the light that each lost."""

import logging
import unicodedata
from pathlib import Path

import numpy as np

from pvsoil_station.core.errors import UserError

from ...data.tables import Floats
from ...lab.mass import Coupons, mass_density
from ..columns import Column
from ..dialect import Dialect
from ..files import read_table
from ..layout import listed
from ..table import Table, Texts

log = logging.getLogger(__name__)
_COLUMNS = [
    Column("density", "g/m²", ("mass_density", "mass_loading", "loading"), required=False),
    Column("mass", "g", ("mass_gain", "gain"), required=False),
    Column("mass_clean", "g", ("mass_before",), required=False),
    Column("mass_soiled", "g", ("mass_after",), required=False),
    Column("area", "m²", required=False),
    Column("loss", "%", required=False),
    Column("transmittance", "%", ("t_ave",), required=False),
    Column("blend", aliases=("agent",), required=False, text=True),
    Column("instrument", required=False, text=True),
]


def _density(path: Path, table: Table) -> Floats:
    numbers = table.numbers
    if "density" in numbers:
        return numbers["density"]
    if "area" not in numbers or not ("mass" in numbers or {"mass_clean", "mass_soiled"} <= set(numbers)):
        raise UserError(
            f"{path} needs a column density, or area with mass or with mass_clean and mass_soiled."
            f" Its columns are {listed(table.headings)}."
        )
    if (numbers["area"] <= 0).any():
        raise UserError(f"{path} has an area that is not above zero. Correct it.")
    gain = numbers["mass"] if "mass" in numbers else numbers["mass_soiled"] - numbers["mass_clean"]
    return mass_density(gain, numbers["area"])


def _loss(path: Path, table: Table) -> Floats:
    name = "loss" if "loss" in table.numbers else "transmittance"
    if name not in table.numbers:
        raise UserError(f"{path} needs a column loss or transmittance. Its columns are {listed(table.headings)}.")
    values = table.numbers[name]
    in_percent = bool(table.units[name]) or (values > (1 if name == "loss" else 1.2)).any()
    if not table.units[name] and in_percent == (name == "loss"):
        form = "per cent" if in_percent else "a fraction"
        log.warning("%s: %s is read as %s. A heading with (%%) or (fraction) settles it.", path, name, form)
    share = values / 100 if in_percent else values
    return share if name == "loss" else 1 - share


def _labels(table: Table, name: str) -> Texts:
    """Labels that differ only in letter case or Unicode form take the first one's spelling."""
    first: dict[str, str] = {}
    texts = table.texts.get(name, [""] * len(table))
    return np.array([first.setdefault(unicodedata.normalize("NFKC", text).casefold(), text) for text in texts], object)


def read_coupons(path: Path, dialect: Dialect) -> list[Coupons]:
    table = read_table(path, _COLUMNS, dialect)
    density, loss = _density(path, table), _loss(path, table)
    known = ~np.isnan(density + loss)
    if not known.all():
        log.warning("%s: left out %d coupons with a missing value.", path, (~known).sum())
    blends, instruments = _labels(table, "blend"), _labels(table, "instrument")
    groups = {
        key: known & (blends == key[0]) & (instruments == key[1])
        for key in zip(blends[known], instruments[known], strict=True)
    }
    return [
        Coupons(blend or None, instrument or None, density[rows], loss[rows])
        for (blend, instrument), rows in groups.items()
    ]
