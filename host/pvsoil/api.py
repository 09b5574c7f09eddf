"""The public Python interface. Everything else in the package may change between releases."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pvsoil_station.core.errors import UserError
from pvsoil_station.pi.config import load_settings

from .analysis import Analysis, analyze
from .archive import open_archive
from .archive.aggregate import current_analysis
from .readers import read_events, read_readings

__all__ = ["Soiling", "UserError", "analyze_archive", "analyze_files"]
_NUMBERS = ("sr", "sr_u95", "sr_measured", "k", "insolation", "rain", "energy_lost_kwh")


@dataclass(frozen=True)
class Soiling:
    """One pair's result. `daily` has a row for every date from the first to the last, as RdTools needs."""

    daily: pd.DataFrame
    cleanings: pd.DataFrame
    intervals: pd.DataFrame
    summary: dict[str, Any]

    @property
    def sr(self) -> pd.Series:
        return self.daily["sr"]

    @property
    def insolation(self) -> pd.Series:
        """In kWh/m²."""
        return self.daily["insolation"]

    @property
    def rain(self) -> pd.Series:
        """In mm."""
        return self.daily["rain"]


def _soiling(analysis: Analysis, cell: str | None) -> Soiling:
    cells = analysis.summary["cells"]
    if cell is not None and cells and cell not in cells:
        raise UserError(f"There is no soiled cell {cell!r}. Choose from: {', '.join(cells)}.")
    summary = cells.get(cell or next(iter(cells), None), analysis.summary)

    def frame(rows: list[dict[str, Any]], dates: list[str], others: list[str]) -> pd.DataFrame:
        table = pd.DataFrame([row for row in rows if row["cell"] == summary.get("cell")], columns=dates + others)
        return table.assign(**{name: pd.to_datetime(table[name]).dt.as_unit("ns") for name in dates})

    daily = frame(analysis.daily, ["date"], [*_NUMBERS, "n", "quality", "calibrated"])
    return Soiling(
        daily.astype(dict.fromkeys(_NUMBERS, float)).set_index("date").asfreq("D"),
        frame(analysis.cleanings, ["date"], ["cause", "recovery"]),
        frame(analysis.intervals, ["start", "end"], ["days", "rate_per_day", "rate_u95"]),
        summary,
    )


def analyze_files(
    files: str | Path | Sequence[str | Path],
    config: str | Path,
    events: str | Path | None = None,
    cell: str | None = None,
) -> Soiling:
    """As `pvsoil analyze FILE... --config --events`. `cell` names a soiled cell; by default it is the first."""
    settings = load_settings(config)
    readings = read_readings([files] if isinstance(files, (str, Path)) else files, settings)
    return _soiling(analyze(readings, settings, read_events(events, settings) if events else []), cell)


def analyze_archive(db: str | Path, station: str, cell: str | None = None) -> Soiling:
    """As `pvsoil analyze --db --station`."""
    with open_archive(str(db)) as archive:
        return _soiling(current_analysis(archive, archive.choose(station)[0]), cell)
