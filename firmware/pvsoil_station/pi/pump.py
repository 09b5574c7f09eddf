"""A pump on a pin, which goes off in time even if the station hangs, is stopped or is killed."""

import os
import select
import signal
import threading
from typing import NoReturn

from ..core.ports import Output


class GuardedPump:
    """Each run forks a guard, which switches the pin off when the time is up or the station dies.

    `descriptor` is the file descriptor through which `line` acts.
    """

    def __init__(self, line: Output, descriptor: int) -> None:
        self._line = line
        self._descriptor = descriptor
        self._pipe: int | None = None  # our end of the pipe that the guard waits on, which closes however we end

    def run(self, seconds: float) -> None:
        self.stop()
        theirs, self._pipe = os.pipe()
        try:
            if (guard := os.fork()) == 0:
                self._guard(theirs, seconds)
        finally:
            os.close(theirs)
        threading.Thread(target=os.waitpid, args=(guard, 0), name="pump", daemon=True).start()

    def stop(self) -> None:
        """Does not depend on the guard, which may itself have been stopped."""
        pipe, self._pipe = self._pipe, None
        try:
            self._line.value = False
        finally:
            if pipe is not None:
                os.close(pipe)

    def _guard(self, pipe: int, seconds: float) -> NoReturn:
        try:
            signal.pthread_sigmask(
                signal.SIG_BLOCK, signal.valid_signals()
            )  # systemd signals a service's every process
            os.setsid()  # a terminal or a shell signals the station's whole group, and SIGSTOP cannot be blocked
            # A connection or a serial port that the station closes must not stay open here.
            _close_all_but(pipe, self._descriptor)
            # The guard switches on too, so that no delay of the station's can put the "on" after its "off".
            if not select.select([pipe], [], [], 0)[0]:
                self._line.value = True
                select.select([pipe], [], [], seconds)
        finally:
            try:
                self._line.value = False
            finally:
                os._exit(0)


def _close_all_but(*kept: int) -> None:
    for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - set(kept):
        os.closerange(descriptor, descriptor + 1)  # unlike `close`, it passes over the listing's own, which is gone
