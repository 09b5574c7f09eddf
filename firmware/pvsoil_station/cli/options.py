"""The flags that name a station, and the way to one that is running."""

import argparse
import os
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..posix.config import LOCAL_CONFIG, SYSTEM_CONFIG, load_settings
from ..posix.control import ask
from ..posix.state import add_state_argument, state_path


def add_station_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"default: {SYSTEM_CONFIG} for the installed station, and otherwise ./{LOCAL_CONFIG}"
    parser.add_argument("--config", metavar="F", type=Path, help=text)
    add_state_argument(parser)
    parser.add_argument("--emulate", action="store_true", help="use emulated chips on a modelled site")


def settings_path(arguments: argparse.Namespace) -> Path:
    """Once the station is installed, the ./station.toml that it was installed from is only an old copy."""
    if given := arguments.config:
        return Path(given)
    of_service = not arguments.emulate and state_path(arguments.state_dir).absolute() == state_path(None)
    # Not Path.exists, which raises in a folder that the service's user may not read.
    installed = os.path.exists(SYSTEM_CONFIG) and (of_service or not os.path.exists(LOCAL_CONFIG))
    return SYSTEM_CONFIG if installed else LOCAL_CONFIG


def running_folder(arguments: argparse.Namespace) -> Path:
    """The settings are read only to name an emulated station's folder, so this works while they are broken."""
    emulated = arguments.emulate and not arguments.state_dir
    return state_path(arguments.state_dir, load_settings(settings_path(arguments)).id if emulated else None)


def ask_running(folder: Path, request: str) -> Any:
    if (answer := ask(folder, request)) is None:
        raise UserError(
            f"No station is running on {folder}. See `systemctl status pvsoil-station`, or give the same"
            " --state-dir or --emulate as it has."
        )
    return answer
