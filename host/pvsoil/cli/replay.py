"""`pvsoil replay`"""

import argparse
import logging
from pathlib import Path

from pvsoil_station.pi.broker import add_broker_arguments, station_broker
from pvsoil_station.pi.config import load_settings
from pvsoil_station.pi.link import PahoLink
from pvsoil_station.pi.state import StateFolder

from ..readers import read_events, read_readings
from ..simulation.replay import Replay, replay_settings

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
    parser.add_argument("--config", metavar="F", type=Path, required=True, help="station.toml")
    parser.add_argument("--events", metavar="F", type=Path, help="washes and calibrations, logged at their times")
    parser.add_argument("--state-dir", metavar="D", type=Path, required=True, help="give it again to resume")
    add_broker_arguments(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config)
    link = PahoLink(station_broker(settings, arguments), settings.id)
    readings = read_readings(arguments.files, settings)
    events = read_events(arguments.events, settings) if arguments.events else []
    # Not synced: after a power cut the same rows give the same records again.
    with StateFolder(arguments.state_dir, settings.id, durable=False) as folder:
        replay = Replay(replay_settings(settings, readings), readings, link, folder)
        with link:
            link.wait_online(5)
            count = replay.feed(events)
            replay.drain()
    earlier = f" ({len(readings) - count} were replayed before)" if count < len(readings) else ""
    log.info("Replayed %d rows%s. The collector has acknowledged everything.", count, earlier)
    return 0
