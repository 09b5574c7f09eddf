"""`pvsoil migrate`"""

import argparse
import logging

from ..aggregates.refresh import catch_up, outdated
from ..archive import open_archive
from ..logbook.migrate import migrate_all

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--from", dest="source", metavar="DB", required=True)
    parser.add_argument("--to", dest="target", metavar="DB", required=True, help="run again to resume")


def run(arguments: argparse.Namespace) -> int:
    with open_archive(arguments.source) as source, open_archive(arguments.target, create=True) as target:
        progress = migrate_all(source, target)
        log.info("Aggregating")
        catch_up(target, outdated(target))
    verified = f"All {progress.verified} records of {progress.stations} stations are verified."
    print(f"Copied {progress.copied} records. {verified}")
    return 0
