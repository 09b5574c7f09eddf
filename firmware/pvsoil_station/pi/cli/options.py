"""The flags that `run`, `check` and `event` share."""

import argparse
from pathlib import Path

from ..config import SYSTEM_CONFIG
from ..state import add_state_argument


def add_station_arguments(parser: argparse.ArgumentParser) -> None:
    local = Path("station.toml")
    default = SYSTEM_CONFIG if SYSTEM_CONFIG.exists() and not local.exists() else local
    parser.add_argument("--config", metavar="F", type=Path, default=default, help="default: %(default)s")
    add_state_argument(parser)
    parser.add_argument("--emulate", action="store_true", help="use emulated chips on a modelled site")
