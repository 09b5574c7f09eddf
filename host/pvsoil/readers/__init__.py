"""Reads loggers' files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvsoil_station.core.protocol import WEATHER_FIELDS
from pvsoil_station.core.settings import Settings

from ..tables import Event, Readings


def read_readings(paths: Sequence[str | Path], settings: Settings) -> Readings:
    """The rows of all the files, sorted by time."""
    import pandas as pd

    names = [f"{kind}_{cell}" for cell in settings.cells for kind in ("isc", "t", "g")] + list(WEATHER_FIELDS)
    split = isinstance(settings.columns.get("time"), list)
    options = {"sep": "\t", "decimal": ",", "encoding": "latin-1", "skiprows": [1], "index_col": False} if split else {}
    frame = pd.concat([pd.read_csv(path, **options) for path in paths], ignore_index=True)
    if split:
        date, clock = settings.columns["time"]
        stamps = pd.to_datetime(frame[date] + " " + frame[clock], dayfirst=True)
    else:
        stamps = pd.to_datetime(frame[settings.columns.get("time", "time")])
    if stamps.dt.tz is None:
        stamps = stamps.dt.tz_localize(settings.site.timezone)
    time, first = np.unique(stamps.dt.as_unit("s").astype("int64").to_numpy(), return_index=True)
    fields = {}
    for name in names:
        if (column := settings.columns.get(name, name)) in frame:
            values = frame[column].to_numpy(float)[first]
            fields[name] = np.where(np.isfinite(values), values, np.nan)
    return Readings(time, fields)


def read_events(path: str | Path, settings: Settings) -> list[Event]:
    """The events of a `time,event` file, sorted by time."""
    import csv

    from pvsoil_station.pi.config import parse_time

    with open(path, encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    zone = settings.site.timezone
    return sorted((Event(parse_time(r["time"], "time", zone), r["event"]) for r in rows), key=lambda e: e.time)
