"""What the tools read: a station, and weather."""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.pi.config import load_settings

from ...analysis import summarize_days
from ...analysis.days import Days
from ...archive import open_archive
from ...readers import Column, read_events, read_readings, read_series
from ...readers.dialect import dialect_from
from ...tables import Event, Readings
from ..analyze import check_source

log = logging.getLogger(__name__)
Result = tuple[Any, list[str]]  # as JSON, and as text
_WEATHER = [
    Column("rain", "mm", ("rainfall", "precipitation", "precip"), required=False),
    Column("rh", "%", ("relative_humidity", "humidity"), required=False),
    Column("pm2_5", "µg/m³", required=False),
    Column("pm10", "µg/m³", required=False),
    Column("pollen", required=False),
]


def read_station(arguments: argparse.Namespace) -> tuple[Readings, Settings, Sequence[Event]]:
    check_source(arguments)
    if not arguments.db:
        settings = load_settings(arguments.config)
        events = read_events(arguments.events, settings) if arguments.events else []
        return read_readings(arguments.files, settings), settings, events
    with open_archive(arguments.db) as archive:
        names = archive.choose(arguments.station)
        if len(names) != 1:
            raise UserError(f"The archive has {len(names)} stations. Name one with --station.")
        return archive.readings(names[0]), archive.settings(names[0]), archive.events(names[0])


def read_days(arguments: argparse.Namespace) -> Days:
    readings, settings, events = read_station(arguments)
    return Days(summarize_days(readings, settings, events), settings, events)


def read_weather(paths: Sequence[Path], arguments: argparse.Namespace, zone: str) -> Readings:
    table = read_series(paths, _WEATHER, replace(dialect_from(arguments), site_zone=zone))
    if not table.numbers:
        raise UserError(f"{paths[0]} has none of the columns rain, rh, pm2_5, pm10 and pollen.")
    fields = dict(table.numbers)
    for name in ("pm2_5", "pm10"):
        if name in fields and not table.units[name] and 0 < np.nanmax(fields[name], initial=0) < 0.05:
            log.warning(
                "No air is as clean as %s says in µg/m³, so it is read as g/m³. Its heading can give a unit.", name
            )
            fields[name] = fields[name] * 1e6
    return Readings(table.time, fields)
