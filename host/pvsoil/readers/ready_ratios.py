"""Ready soiling ratios, as a DustIQ, a Mars or a vendor's portal gives them."""

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings

from .dialect import Dialect
from .table import Table
from .units import bare

_HIGHEST_FRACTION = 2.0
_LOWEST_USUAL = 0.3  # a ratio that is mostly below this is a loss under the wrong name


def as_fractions(table: Table, settings: Settings, dialect: Dialect) -> None:
    """In place: `sr_NAME` as a fraction, also from `loss_NAME`. A cell's own light outranks both."""
    for name in (cell.name for cell in settings.soiled):
        field, loss = f"sr_{name}", table.numbers.pop(f"loss_{name}", None)
        if {f"isc_{name}", f"g_{name}"} & table.numbers.keys():
            table.numbers.pop(field, None)
        elif field in table.numbers:
            values = table.numbers[field]
            table.numbers[field] = values = np.where(values > _HIGHEST_FRACTION, (values / 100).round(12), values)
            _check_ratio(table, name, dialect)
        elif loss is not None:
            if not bare(table.units[f"loss_{name}"]) and not np.fmax.reduce(loss, initial=0) > 1:
                raise UserError(
                    f"{table.name}: {table.found[f'loss_{name}'].text} may be in per cent or a fraction. Say which with"
                    f' {dialect.unit_setting(f"loss_{name}", "%")} or "fraction".'
                )
            table.numbers[field] = (1 - loss / 100).round(12)


def _check_ratio(table: Table, name: str, dialect: Dialect) -> None:
    values, heading = table.numbers[f"sr_{name}"], table.found[f"sr_{name}"].text
    if (values > 0).any() and (usual := np.median(values[values > 0])) < _LOWEST_USUAL:
        raise UserError(
            f"{table.name}: {heading} reads as a ratio near {usual:.2g}, and a clean one is 1 or 100%. If it is the"
            f" loss, name it with {dialect.column_setting(f'loss_{name}', heading)}."
        )
