"""A pump on a pin, which goes off in time even if the station hangs or is killed."""

import os
import select
import signal

from ..core.ports import Output


class GuardedPump:
    """Each run forks a second process, which switches the pin off when the time is up or the station dies."""

    def __init__(self, line: Output) -> None:
        self._line = line
        self._guard: tuple[int, int] | None = None  # its process, and our end of the pipe that it waits on

    def run(self, seconds: float) -> None:
        self.stop()
        theirs, ours = os.pipe()
        if (child := os.fork()) == 0:
            try:
                for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                    signal.signal(number, signal.SIG_IGN)
                os.close(ours)
                # It switches on too, so that no delay of ours can put the "on" after its "off".
                if not select.select([theirs], [], [], 0)[0]:
                    self._line.value = True
                    select.select([theirs], [], [], seconds)
            finally:
                try:
                    self._line.value = False
                finally:
                    os._exit(0)
        os.close(theirs)
        self._guard = child, ours

    def stop(self) -> None:
        if self._guard:
            (child, pipe), self._guard = self._guard, None
            os.close(pipe)
            os.waitpid(child, 0)
        self._line.value = False
