"""`pvsoil-station wash`"""

import argparse
import logging
from contextlib import suppress

from ..core.errors import UserError
from ..posix.config import load_settings
from ..posix.control import ask
from ..posix.files import Folder
from .options import add_station_arguments, ask_running, running_folder, settings_path

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)
    parser.add_argument("--off", action="store_true", help="only switch the pump off; the service does this as it ends")


def run(arguments: argparse.Namespace) -> int:
    folder = running_folder(arguments)
    if not arguments.off:
        print(f"The station is {ask_running(folder, 'wash')}.")
    elif ask(folder, "pump off") is None and not arguments.emulate:
        _switch_off(Folder(folder), arguments)
    return 0


def _switch_off(state: Folder, arguments: argparse.Namespace) -> None:
    """The last defence, so either the state folder or the settings will do."""
    from ..pi.relay_pins import noted_pins, pins_in, switch_off

    pins = {}
    with suppress(OSError, UserError):
        pins = noted_pins(state)
    try:
        pins |= pins_in(load_settings(settings_path(arguments)))
    except UserError as error:
        if not pins:
            raise
        log.warning("%s Switching off the pins that the station last used.", error)
    switch_off(pins)
