"""Tells systemd that the process is ready and alive. Does nothing elsewhere."""

import os
import socket
import time
from contextlib import suppress

_PING_S = 5.0


class Watchdog:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._pinged = time.monotonic()
        self._send(b"READY=1")

    def ping(self) -> None:
        if time.monotonic() - self._pinged >= _PING_S:
            self._pinged = time.monotonic()
            self._send(b"WATCHDOG=1")

    def _send(self, message: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notifier:
                notifier.sendto(message, socket.MSG_DONTWAIT, self._address)
