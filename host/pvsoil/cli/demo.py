"""`pvsoil demo`"""

import argparse
from pathlib import Path

from pvsoil_station.posix.program import stop_on_signals

from ..demo.launch import run_demo


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir", metavar="D", type=Path, help="keep the archive, D/pvsoil.db (default: a temporary folder)"
    )
    parser.add_argument(
        "--port", metavar="N", type=int, default=0, help="for both MQTT and the dashboard (default: any)"
    )
    parser.add_argument("--seconds", metavar="N", type=float, help="stay live this long (default: until Ctrl-C)")
    parser.add_argument("--no-browser", action="store_true")


def run(arguments: argparse.Namespace) -> int:
    run_demo(arguments.dir, arguments.port, arguments.seconds, not arguments.no_browser, stop_on_signals())
    return 0
