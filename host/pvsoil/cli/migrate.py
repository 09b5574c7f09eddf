"""`pvsoil migrate`"""

import argparse
import logging

from ..aggregates.refresh import catch_up, outdated
from ..archive import open_archive
from ..archive.migrate import Progress, migrate_quarantine, migrate_station

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--from", dest="source", metavar="DB", required=True)
    parser.add_argument("--to", dest="target", metavar="DB", required=True, help="run again to resume")


def run(arguments: argparse.Namespace) -> int:
    progress = Progress()
    with open_archive(arguments.source) as source, open_archive(arguments.target, create=True) as target:
        states = source.states()
        for count, state in enumerate(states, 1):
            log.info("Station %d of %d: %s", count, len(states), state.name)
            migrate_station(source, target, state, progress)
        migrate_quarantine(source, target)
        log.info("Aggregating")
        catch_up(target, outdated(target))
    print(f"Copied {progress.copied} records. All {progress.verified} records of {len(states)} stations are verified.")
    return 0
