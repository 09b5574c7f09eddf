"""The flags that `run`, `check` and `event` share."""

import argparse
from pathlib import Path

from ..posix.config import SYSTEM_CONFIG
from ..posix.state import add_state_argument


def default_config() -> Path:
    local = Path("station.toml")
    return SYSTEM_CONFIG if SYSTEM_CONFIG.exists() and not local.exists() else local


def add_station_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="F", type=Path, default=default_config(), help="default: %(default)s")
    add_state_argument(parser)
    parser.add_argument("--emulate", action="store_true", help="use emulated chips on a modelled site")
