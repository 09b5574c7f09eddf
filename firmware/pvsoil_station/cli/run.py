"""`pvsoil-station run`"""

import argparse
import json
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import UserError
from ..core.settings import Settings
from ..core.station import Station
from ..pi.relay_pins import note_pins, pins_in
from ..pi.rig import Rig, pi_rig
from ..posix.broker import add_broker_arguments, station_broker
from ..posix.config import load_settings, parse_time
from ..posix.control import Control
from ..posix.inbox import Inbox
from ..posix.link import PahoLink
from ..posix.program import stop_on_signals
from ..posix.state import StateFolder, state_path
from ..posix.status import status_of
from ..posix.systemd import Watchdog
from .options import add_station_arguments, settings_path

if TYPE_CHECKING:
    from ..posix.modbus import ModbusServer

log = logging.getLogger(__name__)
_LONGEST_WAIT_S = 1.0  # how soon a stop, a button or a logged event is noticed


def configure(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)
    add_broker_arguments(parser, required=False)
    group = parser.add_argument_group("with --emulate")
    group.add_argument("--speed", metavar="N", type=float, help="run N times as fast as real time")
    group.add_argument("--start", metavar="TIME", help="begin at this ISO 8601 time (default: now)")
    group.add_argument("--climate", choices=("desert", "dry", "temperate"), help="default: dry")
    group.add_argument("--seed", metavar="N", type=int, help="default: 0")


def _make_rig(settings: Settings, arguments: argparse.Namespace) -> Rig:
    options = {
        key: value for key in ("speed", "start", "climate", "seed") if (value := vars(arguments)[key]) is not None
    }
    if not arguments.emulate:
        if options:
            raise UserError(f"--{next(iter(options))} is for the emulator. Add --emulate, or leave it out.")
        return pi_rig(settings)
    if not 0 < options.get("speed", 1) <= 1e9:
        raise UserError("--speed must be above 0 and at most 1e9, such as 60 for a minute each second.")
    from ..pi.site_rig import SiteRig

    start = options.pop("start", None)
    return SiteRig(settings, parse_time(start, "--start", settings.site.timezone) if start else time.time(), **options)


def _modbus_server(settings: Settings) -> "ModbusServer":
    try:
        from ..posix.modbus import ModbusServer
    except ImportError:
        raise UserError("[modbus] needs pymodbus. Install pvsoil with the extra [modbus].") from None
    return ModbusServer(settings)


def _answers(rig: Rig, station: Station, link: PahoLink, broker: str, config: Path) -> dict[str, Callable[[], object]]:
    def check() -> object:
        from ..pi.checks import check_station

        document = json.loads(json.dumps(rig.settings.document, default=str))
        return {"config": str(config), "settings": document, "findings": list(check_station(rig, running=True))}

    def pump_off() -> bool:
        if station.washer:
            station.washer.stop()
        return True

    return {
        "status": lambda: status_of(station, link, broker),
        "check": check,
        "wash": station.wash,
        "pump off": pump_off,
    }


def run(arguments: argparse.Namespace) -> int:
    stop = stop_on_signals()
    arguments.config = settings_path(arguments)
    settings = load_settings(arguments.config)
    broker = station_broker(settings, arguments)
    path = state_path(arguments.state_dir, settings.id if arguments.emulate else None)
    with ExitStack() as stack:
        rig = _make_rig(settings, arguments)
        folder = stack.enter_context(StateFolder(path, settings.id))
        note_pins(folder.state, pins_in(settings))
        link = PahoLink(broker, settings.id, keepalive_s=settings.pace.intervals["keepalive_s"])
        station = rig.station(link, folder)
        modbus = stack.enter_context(_modbus_server(settings)) if "modbus" in settings.tables else None
        stack.enter_context(link)
        answers = _answers(rig, station, link, str(broker), arguments.config.absolute())
        stack.callback(answers["pump off"])
        control = stack.enter_context(Control(path, answers))
        log.info("Station %s is running%s; state in %s", settings.id, " on emulated chips" * arguments.emulate, path)
        inbox, watchdog = Inbox(folder.inbox, station), Watchdog()
        while not stop.is_set():
            inbox.drain()
            wait_ms = station.step()
            watchdog.ping()
            control.serve()
            if modbus:
                modbus.update(station)
            link.wake.wait(min(_LONGEST_WAIT_S, rig.real_seconds(wait_ms)))
            rig.pass_time(station, wait_ms)
        station.finish_record()
        station.communicate(at_once=True)
    if station.journal.unsaved:
        log.error("%d records could not be written: %s", len(station.journal.unsaved), station.journal.error)
        return 1
    return 0
