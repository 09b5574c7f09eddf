"""`pvsoil-station check`"""

import argparse
import logging
import time
from collections.abc import Iterator

from ..core.errors import UserError
from ..pi import checks
from ..pi.checks import Finding
from ..pi.rig import pi_rig
from ..pi.site_rig import SiteRig
from ..posix.broker import add_broker_arguments, station_broker
from ..posix.config import load_settings
from ..posix.state import StateFolder, state_path
from .options import add_station_arguments


def configure(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)
    add_broker_arguments(parser, required=False)
    parser.add_argument("--timeout", metavar="S", type=float, default=10, help="for the broker and the collector")


def _findings(arguments: argparse.Namespace) -> Iterator[Finding]:
    settings = load_settings(arguments.config)
    path = state_path(arguments.state_dir, settings.id if arguments.emulate else None)
    with StateFolder(path, settings.id) as folder:
        rig = SiteRig(settings, time.time()) if arguments.emulate else pi_rig(settings)
        yield Finding("ok", "settings", str(arguments.config) + ", on emulated chips" * arguments.emulate)
        yield from checks.check_sensors(rig)
        yield from checks.check_ranges(rig)
        yield from checks.check_clock(rig)
        yield from checks.check_disk(folder.spool, settings.tables["spool"]["max_mb"])
    try:
        yield from checks.check_collector(station_broker(settings, arguments), settings.id, arguments.timeout)
    except UserError as error:
        yield Finding("FAIL", "broker", str(error))


def run(arguments: argparse.Namespace) -> int:
    logging.getLogger("pvsoil_station.posix.link").setLevel(logging.ERROR)  # the findings say the same
    failures = 0
    for finding in _findings(arguments):
        print(f"{finding.verdict:<5} {finding.subject:<14} {finding.text}", flush=True)
        failures += finding.verdict == "FAIL"
    print(f"{failures} failed." if failures else "The station is ready.")
    return 1 if failures else 0
