"""The flags that name a station, and the way to one that is running."""

import argparse
import os
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..posix.config import SYSTEM_CONFIG, load_settings
from ..posix.control import ask
from ..posix.state import add_state_argument, state_path


def default_config() -> Path:
    local = Path("station.toml")  # in a folder that the service's user may be unable to read
    return SYSTEM_CONFIG if os.path.exists(SYSTEM_CONFIG) and not os.path.exists(local) else local


def add_station_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="F", type=Path, default=default_config(), help="default: %(default)s")
    add_state_argument(parser)
    parser.add_argument("--emulate", action="store_true", help="use emulated chips on a modelled site")


def running_folder(arguments: argparse.Namespace) -> Path:
    """The settings are read only to name an emulated station's folder, so this works while they are broken."""
    emulated = arguments.emulate and not arguments.state_dir
    return state_path(arguments.state_dir, load_settings(arguments.config).id if emulated else None)


def ask_running(folder: Path, request: str) -> Any:
    if (answer := ask(folder, request)) is None:
        raise UserError(
            f"No station is running on {folder}. See `systemctl status pvsoil-station`, or give the same"
            " --state-dir or --emulate as it has."
        )
    return answer
