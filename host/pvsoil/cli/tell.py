"""`pvsoil tell`"""

import argparse

from pvsoil_station.posix.broker import add_broker_arguments, find_broker

from ..remote.commands import tell


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION")
    text = "live: send live readings for 15 minutes over a metered link. wash: run the washer now"
    parser.add_argument("order", choices=("live", "wash"), help=text)
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    print(tell(find_broker(vars(arguments)), arguments.station, {"command": arguments.order}))
    return 0
