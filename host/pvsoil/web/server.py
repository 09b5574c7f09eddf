"""Runs the web application until it is stopped."""

import logging
import socket
import threading
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.systemd import Watchdog

from .board import Board

log = logging.getLogger(__name__)


def _read_ahead(board: Board, stop: threading.Event) -> None:
    while not stop.wait(1):
        board.read_ahead()


def serve(
    app: FastAPI, host: str, port: int, stop: threading.Event, cert: Path | None = None, key: Path | None = None
) -> bool:
    """Whether it ended because it was told to. With a `cert` it speaks TLS."""
    # With any password given, a key that needs one is refused instead of being asked for on the terminal.
    tls: dict[str, Any] = {"ssl_certfile": cert, "ssl_keyfile": key, "ssl_keyfile_password": "\n"} if cert else {}
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3, **tls)
    try:
        config.load()
    except OSError as error:
        raise UserError(
            f"Cannot serve TLS with {cert} and {key or 'no --tls-key'}: {error.strerror}. They must be a certificate"
            " and its own key, in PEM and without a passphrase."
        ) from None
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise UserError(f"Cannot listen on {host}:{port}: {error.args[-1]}. Try another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    log.info("Serving http%s://%s:%d/", "s" * bool(cert), host, listener.getsockname()[1])
    threading.Thread(target=_read_ahead, args=[app.state.board, stop], daemon=True).start()
    watchdog = Watchdog()
    while thread.is_alive() and not stop.wait(1):
        watchdog.ping()
    server.should_exit = True
    thread.join()
    return stop.is_set()
