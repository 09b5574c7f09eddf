"""`pvsoil-station status`"""

import argparse
import json
import sys

from ..core.errors import UserError
from ..posix.program import stop_on_signals
from ..posix.status import last_events, status_lines
from .options import add_station_arguments, ask_running, running_folder


def configure(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)
    parser.add_argument("--format", choices=("table", "json"), default="table")
    text = "keep refreshing, every S seconds (default: 5)"
    parser.add_argument("--watch", metavar="S", type=float, nargs="?", const=5.0, help=text)


def run(arguments: argparse.Namespace) -> int:
    if arguments.watch is not None and not 0 < arguments.watch <= 86400:
        raise UserError("--watch takes the seconds between refreshes, such as 5.")
    folder, stop, shown = running_folder(arguments), stop_on_signals(), False
    while True:
        try:
            status = ask_running(folder, "status") | {"events": last_events(folder / "spool")}
            text = json.dumps(status) if arguments.format == "json" else "\n".join(status_lines(status))
        except UserError as error:
            if not shown:
                raise
            text = json.dumps({"error": str(error)}) if arguments.format == "json" else str(error)  # as in a restart
        if arguments.watch and arguments.format == "table":
            text = "\x1b[H\x1b[J" + text if sys.stdout.isatty() else text + "\n"
        print(text, flush=True)
        shown = True
        if not arguments.watch or stop.wait(arguments.watch):
            return 0
