"""The flags that `run`, `check` and `event` share."""

import argparse
from pathlib import Path

from ...core.settings import Settings
from ..broker import Broker, add_broker_arguments, find_broker
from ..config import SYSTEM_CONFIG
from ..state import add_state_argument


def add_station_arguments(parser: argparse.ArgumentParser, broker: bool = True) -> None:
    local = Path("station.toml")
    default = SYSTEM_CONFIG if SYSTEM_CONFIG.exists() and not local.exists() else local
    parser.add_argument("--config", metavar="F", type=Path, default=default, help="default: %(default)s")
    add_state_argument(parser)
    parser.add_argument("--emulate", action="store_true", help="use emulated chips on a modelled site")
    if broker:
        add_broker_arguments(parser, required=False)


def station_broker(settings: Settings, arguments: argparse.Namespace) -> Broker:
    """Flags win over [mqtt], whose file names are relative to the settings file."""
    options = {}
    for key, value in settings.tables["mqtt"].items():
        if value and key.endswith("_file"):
            value = str(Path(arguments.config).parent / value)
        options[key] = getattr(arguments, key) or value
    return find_broker(options)
