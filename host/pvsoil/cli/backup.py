"""`pvsoil backup`"""

import argparse
from pathlib import Path

from pvsoil_station.core.errors import UserError

from ..archive import open_archive
from ..archive.sqlite import SqliteArchive


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--db", metavar="DB", required=True)
    parser.add_argument("target", metavar="FILE", type=Path, help="the copy, which must not exist yet")


def run(arguments: argparse.Namespace) -> int:
    if arguments.target.exists():
        raise UserError(f"{arguments.target} exists already. Give the copy a new name.")
    with open_archive(arguments.db) as archive:
        if not isinstance(archive, SqliteArchive):
            raise UserError(f"Copy a ClickHouse archive with: pvsoil migrate --from {archive} --to FILE")
        archive.backup(arguments.target)
    print(f"Copied {archive} to {arguments.target}.")
    return 0
