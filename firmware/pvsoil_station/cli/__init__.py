"""The `pvsoil-station` program. Each command is the module of its name here."""

from collections.abc import Sequence

from ..posix.program import run_program

COMMANDS = {
    "run": "sample, spool and publish until stopped",
    "init": "write a commented station.toml",
    "check": "test the chips, the ranges, the clock, the disk and the way to the collector",
    "event": "log a wash, a calibration or a note; works offline",
    "pico": "turn station.toml into the station.json that a Pico W reads",
}


def main(argv: Sequence[str] | None = None) -> int:
    return run_program("pvsoil-station", __name__, COMMANDS, argv)
