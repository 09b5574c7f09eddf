"""`pvsoil-station wash`"""

import argparse

from ..posix.config import load_settings
from .options import add_station_arguments, ask_running, running_folder


def configure(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)
    parser.add_argument("--off", action="store_true", help="only switch the pump off; the service does this as it ends")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.off:
        print(f"The station is {ask_running(running_folder(arguments), 'wash')}.")
        return 0
    from ..pi.board import PiBoard
    from ..posix.control import ask

    settings = load_settings(arguments.config)
    if ask(running_folder(arguments), "pump off") is None and not arguments.emulate:
        # A pin keeps its level when the program that held it is killed.
        for table in (settings.tables[name] for name in ("washer", "relay") if name in settings.tables):
            PiBoard().output(table["pin"], table["active_low"])
    return 0
