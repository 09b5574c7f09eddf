"""`pvsoil-station` on a Pi whose GPIO lines are files in the current folder, each with the levels that it has had."""

import os
import resource
import sys
from pathlib import Path

import gpiod

from pvsoil_station.cli import main
from pvsoil_station.pi import board


class Request:
    """As the kernel's, it acts through a file descriptor, and the pin keeps its level when that is closed."""

    def __init__(self, chip, config, **_):
        ((pin, self._settings),) = config.items()
        self.fd = os.open(f"gpio{pin}", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        self.set_value(pin, self._settings.output_value)

    def set_value(self, pin, value):
        os.write(self.fd, b"high\n" if (value == gpiod.line.Value.ACTIVE) != self._settings.active_low else b"low\n")


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    board.MODEL_FILE = Path("model")
    board.MODEL_FILE.write_text("Raspberry Pi")
    board.PiBoard._find_header = lambda _: "chip"
    gpiod.request_lines = Request
    sys.exit(main())
