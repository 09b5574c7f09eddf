"""`pvsoil analyze`"""

import argparse
import json
import logging
import sys
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.pi.config import load_settings

from ..analysis import Analysis, analyze
from ..analysis.result import DAILY_COLUMNS
from ..output import write_csv
from ..text import analysis_text

log = logging.getLogger(__name__)


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", type=Path, help="readings; or give --db")
    parser.add_argument("--config", metavar="F", type=Path, help="station.toml")
    parser.add_argument("--events", metavar="F", type=Path, help="washes and calibrations")
    parser.add_argument("--db", metavar="DB", help="an archive")
    parser.add_argument("--station", metavar="ID", help="with --db")


def check_source(arguments: argparse.Namespace) -> None:
    if bool(arguments.files) == bool(arguments.db):
        raise UserError("Give either FILE... with --config, or --db with --station.")
    if arguments.files and not arguments.config:
        raise UserError("Files need the station's settings. Add --config station.toml.")
    if arguments.db and (arguments.config or arguments.events):
        raise UserError("An archive has its own settings and events. Change them with `pvsoil import`.")


def analyses(arguments: argparse.Namespace) -> list[Analysis]:
    """Of the files, of the station named, or of every station in the archive."""
    check_source(arguments)
    if arguments.db:
        from ..archive import open_archive
        from ..archive.aggregate import current_analysis

        with open_archive(arguments.db) as archive:
            return [current_analysis(archive, station) for station in archive.choose(arguments.station)]
    from ..readers import read_events, read_readings

    settings = load_settings(arguments.config)
    events = read_events(arguments.events, settings) if arguments.events else []
    return [analyze(read_readings(arguments.files, settings), settings, events)]


def configure(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument("--format", choices=("table", "json", "csv"), default="table")
    parser.add_argument("--plot", metavar="FILE.png", type=Path, help="draw the main chart")


def run(arguments: argparse.Namespace) -> int:
    results = analyses(arguments)
    if not results:
        raise UserError(f"{arguments.db} holds no station yet. Run `pvsoil collect` or `pvsoil import` on it.")
    if arguments.plot:
        if len(results) > 1:
            raise UserError("--plot draws one station. Add --station ID.")
        from ..charts import save_figure, soiling_figure

        save_figure(soiling_figure(results[0]), arguments.plot)
    for summary in (result.summary for result in results):
        for cell in summary["cells"].values() or [summary]:
            if cell["reason"] and arguments.format != "table":
                log.warning("%s: %s", summary["station"], cell["reason"])
    if arguments.format == "table":
        print("\n\n".join(map(analysis_text, results)))
    elif arguments.format == "csv":
        write_csv((row for result in results for row in result.daily), list(DAILY_COLUMNS), sys.stdout)
    elif len(results) == 1:
        print(json.dumps(results[0].to_json(), allow_nan=False))
    else:
        tables = {key: [row for r in results for row in getattr(r, key)] for key in ("daily", "cleanings", "intervals")}
        summaries = {result.summary["station"]: result.summary for result in results}
        print(json.dumps(tables | {"summary": {"stations": summaries}}, allow_nan=False))
    return 0
