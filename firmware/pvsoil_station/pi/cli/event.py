"""`pvsoil-station event`"""

import argparse
import time
from pathlib import Path

from ...core.commands import check_event
from ...core.errors import UserError
from ...core.protocol import EVENT_KINDS
from ..clock import system_synchronised
from ..config import load_settings, parse_time
from ..inbox import leave_event
from ..state import add_state_argument, make_folder, state_path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", metavar="KIND", choices=EVENT_KINDS, help=", ".join(EVENT_KINDS))
    parser.add_argument("--note", metavar="TEXT")
    parser.add_argument("--time", metavar="TIME", help="when it happened, in ISO 8601 (default: now)")
    parser.add_argument("--config", metavar="F", type=Path, help="gives the time zone for a --time without an offset")
    add_state_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    note = arguments.note and arguments.note.encode(errors="replace").decode()
    check_event(arguments.kind, note)
    if arguments.kind == "note" and not note:
        raise UserError('A note needs its text. Add --note "...".')
    zone = load_settings(arguments.config).site.timezone if arguments.config else None
    moment = parse_time(arguments.time, "--time", zone) if arguments.time else int(time.time())
    path = state_path(arguments.state_dir)
    try:
        leave_event(
            make_folder(path / "inbox"), arguments.kind, note, moment, bool(arguments.time) or system_synchronised()
        )
    except OSError as error:
        raise UserError(
            f"The event was not logged: {path}: {error.strerror}. Run this as the station's user."
        ) from None
    print(f"{arguments.kind} is logged in {path}. The station sends it with its records.")
    return 0
