"""`pvsoil serve`"""

import argparse
import logging
import os
import socket
import threading
from contextlib import suppress
from pathlib import Path

import uvicorn

from pvsoil_station.core.errors import UserError
from pvsoil_station.pi.broker import add_broker_arguments, find_broker
from pvsoil_station.pi.program import stop_on_signals
from pvsoil_station.pi.systemd import Watchdog

from ..archive import ArchiveError
from ..archive.aggregate import catch_up, outdated
from ..web.app import make_app
from ..web.guard import LOOPBACK_NAMES
from ..web.pool import Pool

log = logging.getLogger(__name__)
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
    try:
        family = socket.AF_INET6 if ":" in arguments.host else socket.AF_INET
        listener = socket.create_server((arguments.host, arguments.port), family=family)
    except (OSError, OverflowError) as error:
        raise UserError(
            f"Cannot listen on {arguments.host}:{arguments.port}: {error.args[-1]}. Try another --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))
    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    log.info("Serving http://%s:%d/", arguments.host, listener.getsockname()[1])
    watchdog = Watchdog()
    while thread.is_alive() and not stop.wait(1):
        watchdog.ping()
    server.should_exit = True
    thread.join()
    return 0 if stop.is_set() else 1
