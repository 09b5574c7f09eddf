"""`pvsoil watch`"""

import argparse

from pvsoil_station.posix.broker import add_broker_arguments, find_broker
from pvsoil_station.posix.program import stop_on_signals

from ..remote.watching import watch


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", nargs="?", help="default: all")
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    watch(find_broker(vars(arguments)), arguments.station, stop_on_signals())
    return 0
