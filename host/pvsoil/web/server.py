"""Runs the web application until it is stopped."""

import logging
import socket
import threading

import uvicorn
from fastapi import FastAPI

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.systemd import Watchdog

log = logging.getLogger(__name__)


def serve(app: FastAPI, host: str, port: int, stop: threading.Event) -> bool:
    """Whether it ended because it was told to."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise UserError(f"Cannot listen on {host}:{port}: {error.args[-1]}. Try another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))
    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    log.info("Serving http://%s:%d/", host, listener.getsockname()[1])
    watchdog = Watchdog()
    while thread.is_alive() and not stop.wait(1):
        watchdog.ping()
    server.should_exit = True
    thread.join()
    return stop.is_set()
