"""Lets the demo's broker and dashboard share one port, so that there is only one to choose, open or forward."""

import socket
import socketserver
import threading
from contextlib import suppress

from pvsoil_station.core.errors import UserError

LOOPBACK = "127.0.0.1"
_MQTT_CONNECT = b"\x10"  # no HTTP request starts with this byte


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _pump(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)


class SharedPort(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True

    def __init__(self, port: int, broker_port: int, web_port: int) -> None:
        self._ports = (web_port, broker_port)
        try:
            super().__init__((LOOPBACK, port), socketserver.BaseRequestHandler)
        except (OSError, OverflowError) as error:
            raise UserError(f"Cannot listen on port {port}: {error.args[-1]}. Give another with --port.") from None

    def finish_request(self, request: socket.socket | tuple[bytes, socket.socket], client_address: object) -> None:
        assert isinstance(request, socket.socket)
        with suppress(OSError):
            port = self._ports[request.recv(1, socket.MSG_PEEK) == _MQTT_CONNECT]
            with socket.create_connection((LOOPBACK, port)) as server:
                threading.Thread(target=_pump, args=(request, server), daemon=True).start()
                _pump(server, request)
