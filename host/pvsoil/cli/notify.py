"""`pvsoil notify`"""

import argparse
import os
import re
import time
from collections.abc import Mapping
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import VERSION

from ..collector.channels import channels_for
from ..collector.outbox import Attempt
from ..data.documents import Notice

_SERVICE_FILE = Path("/etc/pvsoil/collector.env")
_STATION = "_test"  # no station can have this name
_MESSAGE = "This is a test. pvsoil's alerts will arrive in this way."


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--notify", metavar="URL", action="append", help="an Apprise URL (or set PVSOIL_NOTIFY)")
    add("--webhook", metavar="URL", help="a URL to post to (or set PVSOIL_WEBHOOK)")
    add("--env-file", metavar="F", type=Path, help=f"read those two from here (with no URL given: {_SERVICE_FILE})")


def _read_environment(path: Path) -> dict[str, str]:
    """As systemd reads an EnvironmentFile: a value may be in quotes, and a # within it is no comment."""
    try:
        text = path.read_text(encoding="utf-8", errors="replace").replace("\\\n", "")
    except OSError as error:
        cure = "Use sudo" if isinstance(error, PermissionError) else "Give --notify URL or --webhook URL"
        raise UserError(f"Cannot read {path}: {error.strerror}. {cure}.") from None
    lines = re.findall(r"""^[ \t]*(\w+)[ \t]*=[ \t]*(["']?)(.*?)\2[ \t]*$""", text, re.MULTILINE)
    return {name: value for name, _, value in lines}


def _urls(arguments: argparse.Namespace) -> tuple[str | None, list[str]]:
    def among(environment: Mapping[str, str]) -> tuple[str | None, list[str]]:
        return environment.get("PVSOIL_WEBHOOK"), environment.get("PVSOIL_NOTIFY", "").split()

    if arguments.webhook or arguments.notify:
        if arguments.env_file:
            raise UserError("Give either URLs or --env-file, not both.")
        return arguments.webhook, arguments.notify or []
    if not arguments.env_file and any(among(os.environ)):
        return among(os.environ)
    path = arguments.env_file or _SERVICE_FILE
    if not any(urls := among(_read_environment(path))):
        raise UserError(f"{path} sets neither PVSOIL_NOTIFY nor PVSOIL_WEBHOOK. Add a line PVSOIL_NOTIFY=URL.")
    return urls


def run(arguments: argparse.Namespace) -> int:
    now = int(time.time())
    notice = Notice(VERSION, f"{_STATION}/test/{now}/raised", _STATION, "test", now, _MESSAGE, "raised", now)
    attempts = {name: Attempt(channel, notice) for name, channel in channels_for(*_urls(arguments)).items()}
    for name, attempt in attempts.items():
        failure = attempt.outcome()
        print(f"FAIL  {name}: {failure.reason}" if failure else f"ok    {name}: the service took it", flush=True)
    return 1 if any(attempt.outcome() for attempt in attempts.values()) else 0
