"""An array's power, with its temperature and irradiance."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

from pvsoil_station.core.errors import UserError

from ..data.tables import Readings
from .columns import Column
from .dialect import Dialect
from .files import read_parts
from .layout import NoTable
from .meaning import interpret, stamped_at_end
from .periods import to_the_middle
from .table import merge

_COLUMNS = [
    Column("power", "W", ("p_dc", "dc_power", "pdc", "energy")),
    Column("t", "°C", ("t_module", "module_temp", "temperature")),
    Column("poa", "W/m²", ("irradiance", "poa_irradiance", "poa_global", "irradiation", "insolation")),
]


def read_power(paths: Sequence[Path], zone: tzinfo, dialect: Dialect) -> Readings:
    columns = dialect.applied(_COLUMNS)
    try:
        parts = read_parts(paths, columns, dialect.time, dialect, strict=False)
    except NoTable as error:
        raise UserError(f"{error} Or name it, as with {dialect.column_setting('power', 'HEADING')}.") from None
    parts = interpret(parts, columns, zone, dialect)
    table = merge([to_the_middle(part, True) if stamped_at_end(part, dialect) else part for part in parts])
    return Readings(table.time, table.numbers)
