"""`pvsoil import`"""

import argparse
import json
import logging
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.config import load_settings

from ..aggregates.refresh import catch_up, outdated
from ..aggregates.stored_climate import store_climate
from ..archive import open_archive
from ..collector.imports import store_files
from ..collector.payloads import Refusal, read_info
from ..readers import read_events, read_readings
from .source import add_climate_argument, climate

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILE", nargs="*", type=Path, help="readings; none to add only settings or events"
    )
    parser.add_argument("--config", metavar="F", type=Path, required=True, help="station.toml")
    parser.add_argument("--events", metavar="F", type=Path, help="washes and calibrations")
    parser.add_argument("--db", metavar="DB", required=True)
    add_climate_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config)
    station = settings.id
    readings = read_readings(arguments.files, settings) if arguments.files else None
    events = read_events(arguments.events, settings) if arguments.events else []
    weather = climate(arguments, settings)
    try:
        info = read_info(station, json.dumps(settings.info()).encode())
    except Refusal as refusal:
        raise UserError(f"{arguments.config}: {refusal}.") from None
    with open_archive(arguments.db, create=True) as archive:
        counts = store_files(archive, station, info, readings, events)
        if weather:
            store_climate(archive, station, weather)
        catch_up(archive, [state for state in outdated(archive) if state.name == station])
    if counts.differing:
        log.warning(
            "%d rows have the time of a stored record but other values; the stored ones stand.", counts.differing
        )
    print(f"{station}: {counts.new} new records, {counts.known} there already, {len(events)} events.")
    return 0
