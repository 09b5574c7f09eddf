"""Reads files as people bring them. docs/files.md describes the forms that are understood.

source (packing, encoding) -> layout (separator, header) -> scan (numbers, times, units) -> table
-> meaning (rain, periods, plausible units) -> readings, weather, power
"""

from collections.abc import Sequence
from pathlib import Path

from pvsoil_station.posix.config import load_settings

from ..data.swaps import swapped_back
from ..data.tables import Recording
from .columns import Column
from .dialect import Dialect
from .events import read_log
from .files import read_series, read_table
from .readings import read_readings

__all__ = ["Column", "Dialect", "read_log", "read_readings", "read_recording", "read_series", "read_table"]


def read_recording(
    files: Sequence[str | Path], config: str | Path, events: str | Path | None, with_weather: bool = False
) -> Recording:
    settings = load_settings(config)
    log = read_log(events, settings)
    return Recording(swapped_back(read_readings(files, settings, with_weather), log.swaps), settings, log.events)
