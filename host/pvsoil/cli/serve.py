"""`pvsoil serve`"""

import argparse
import os
from contextlib import suppress
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import add_broker_arguments, find_broker
from pvsoil_station.posix.program import stop_on_signals

from ..aggregates.refresh import catch_up, outdated
from ..archive import ArchiveError
from ..web.app import make_app
from ..web.guard import LOOPBACK_NAMES
from ..web.pool import Pool
from ..web.server import serve

_CATCH_UP_S = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--db", metavar="DB", required=True)
    parser.add_argument("--port", metavar="N", type=int, default=8080, help="default: %(default)s")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument(
        "--allow-host", metavar="NAME", action="append", default=[], help="a name that it is reached by"
    )
    parser.add_argument("--token-file", metavar="F", type=Path, help="holds the token for writes (or set PVSOIL_TOKEN)")
    add_broker_arguments(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    stop, pool = stop_on_signals(), Pool(arguments.db)
    try:
        token = arguments.token_file.read_text().strip() if arguments.token_file else os.environ.get("PVSOIL_TOKEN")
    except (OSError, UnicodeDecodeError):
        raise UserError(f"Cannot read a token from {arguments.token_file}. Check --token-file.") from None
    names = [*LOOPBACK_NAMES, *(name.lower() for name in arguments.allow_host)]
    hosts = names if arguments.host in LOOPBACK_NAMES or arguments.allow_host else None
    app = make_app(pool, find_broker(vars(arguments)) if arguments.broker else None, token, hosts)
    with suppress(ArchiveError), pool() as archive:  # after a collector was killed; a read-only archive stays as it is
        catch_up(archive, outdated(archive), _CATCH_UP_S)
    return 0 if serve(app, arguments.host, arguments.port, stop) else 1
