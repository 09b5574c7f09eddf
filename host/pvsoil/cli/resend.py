"""`pvsoil resend`"""

import argparse

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import add_broker_arguments, find_broker
from pvsoil_station.posix.config import parse_time

from ..remote.commands import send_command
from ..reporting.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION")
    parser.add_argument("--start", metavar="TIME", help="ISO 8601 (default: all that the spool holds)")
    parser.add_argument("--end", metavar="TIME")
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    times = {key: parse_time(text, f"--{key}") for key in ("start", "end") if (text := getattr(arguments, key))}
    answer = send_command(find_broker(vars(arguments)), arguments.station, {"command": "resend", **times})
    if not answer.ok:
        raise UserError(f"{arguments.station}: {printable(answer.message)}")
    print(f"{arguments.station}: {printable(answer.message)}")
    return 0
