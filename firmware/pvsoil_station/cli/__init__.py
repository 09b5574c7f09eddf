"""The `pvsoil-station` program. Each command is the module of its name here."""

from collections.abc import Sequence

from ..posix.program import run_program

COMMANDS = {
    "run": "sample, spool and publish until stopped",
    "init": "write a commented station.toml",
    "check": "test the chips, the ranges, the clock, the disk and the way to the collector",
    "status": "show what the running station reads, with its faults, backlog and last events",
    "wash": "run the automatic washer now",
    "install": "set the station up as a service, or write the program for a Pico W",
    "event": "log a wash, a calibration or a note; works offline",
    "pico": "turn station.toml into the station.json that a Pico W reads",
}


def main(argv: Sequence[str] | None = None) -> int:
    return run_program("pvsoil-station", __name__, COMMANDS, argv)
