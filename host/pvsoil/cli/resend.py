"""`pvsoil resend`"""

import argparse

from pvsoil_station.posix.broker import add_broker_arguments, find_broker
from pvsoil_station.posix.config import parse_time

from ..remote.commands import tell


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION")
    parser.add_argument("--start", metavar="TIME", help="ISO 8601 (default: all that the spool holds)")
    parser.add_argument("--end", metavar="TIME")
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    times = {key: parse_time(text, f"--{key}") for key in ("start", "end") if (text := getattr(arguments, key))}
    print(tell(find_broker(vars(arguments)), arguments.station, {"command": "resend", **times}))
    return 0
