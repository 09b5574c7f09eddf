"""Starts the aggregator as a process of its own, so that its work never holds up an acknowledgement."""

import logging
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from pvsoil_station.posix.broker import Broker

from .alerts import Patience

log = logging.getLogger(__name__)
FINISH, MAKE_WAY = b"F", b"W"
LAST_PASS_S = 5.0
_RESTART_S = 10.0


@dataclass(frozen=True)
class Orders:
    db: str
    broker: Broker
    webhook: str | None
    patience: Patience


class Sidecar:
    """The orders hold secrets, so they go through a pipe. When that closes, however we end, the aggregator ends."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._start()

    def _start(self) -> None:
        self._started = time.monotonic()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pvsoil.collector.aggregator"], stdin=subprocess.PIPE
        )
        self._tell(pickle.dumps(self._orders))
        assert self._process.stdin
        os.set_blocking(self._process.stdin.fileno(), False)  # we never wait for it

    def _tell(self, message: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError):
            os.write(self._process.stdin.fileno(), message)

    def keep_alive(self) -> None:
        if self._process.poll() is not None and time.monotonic() - self._started > _RESTART_S:
            log.warning("The aggregator ended with status %s; starting it again.", self._process.returncode)
            self._start()

    def make_way(self) -> None:
        """Asks it to pause for a moment: on a small machine, its work and its commits slow a surge down."""
        self._tell(MAKE_WAY)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            self._tell(FINISH)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(LAST_PASS_S + 3)
        self._process.kill()
        self._process.wait()
