"""`pvsoil-station init`"""

import argparse
import json
import os
import re
import socket
import tomllib
from importlib.resources import files
from pathlib import Path

from ..core.settings import Settings
from ..posix.config import time_zone, write_new


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="F", type=Path, default=Path("station.toml"), help="default: %(default)s")
    parser.add_argument("--id", help="the station's name (default: this machine's)")
    parser.add_argument("--latitude", metavar="DEG", type=float)
    parser.add_argument("--longitude", metavar="DEG", type=float)
    parser.add_argument("--timezone", metavar="ZONE", help="default: this machine's")
    parser.add_argument("--broker", metavar="URL", default="mqtt://localhost:1883", help="default: %(default)s")


def _own_zone() -> str:
    _, found, zone = os.path.realpath("/etc/localtime").partition("/zoneinfo/")
    return zone if found else "UTC"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def run(arguments: argparse.Namespace) -> int:
    values = {
        "id": arguments.id or re.sub(r"[^A-Za-z0-9-]", "", socket.gethostname().partition(".")[0])[:64] or "station-1",
        "latitude": arguments.latitude or 0.0,
        "longitude": arguments.longitude or 0.0,
        "timezone": arguments.timezone or _own_zone(),
        "broker": arguments.broker,
    }
    text = (files("pvsoil_station.posix") / "station.toml").read_text(encoding="utf-8")
    text = re.sub(r"\$(\w+)", lambda name: _toml(values[name[1]]), text)
    time_zone(Settings(tomllib.loads(text)).site.timezone)
    write_new(arguments.config, text)
    site = "the site's latitude and longitude, and " if None in (arguments.latitude, arguments.longitude) else ""
    print(f"Wrote {arguments.config}. Set {site}your cells' isc_stc and alpha, then run: pvsoil-station check")
    return 0
