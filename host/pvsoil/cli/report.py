"""`pvsoil report`"""

import argparse
import sys
from datetime import date
from pathlib import Path

from pvsoil_station.core.errors import UserError

from ..reporting.report import report_html
from .source import add_source_arguments, add_weather_arguments, analyses


def configure(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_weather_arguments(parser)
    parser.add_argument(
        "--start", metavar="DATE", type=date.fromisoformat, help="such as 2025-06-01 (default: the first day)"
    )
    parser.add_argument("--end", metavar="DATE", type=date.fromisoformat, help="inclusive (default: the last day)")
    parser.add_argument("--output", "-o", metavar="FILE.html", type=Path, help="default: standard output")


def run(arguments: argparse.Namespace) -> int:
    results = analyses(arguments)
    if len(results) != 1:
        raise UserError(f"A report is on one station, and the archive has {len(results)}. Name one with --station.")
    page = report_html(results[0], *(day and day.isoformat() for day in (arguments.start, arguments.end))).encode()
    if arguments.output is None:
        sys.stdout.buffer.write(page)
        return 0
    try:
        arguments.output.write_bytes(page)
    except OSError as error:
        raise UserError(f"Cannot write {arguments.output}: {error.strerror}.") from None
    return 0
