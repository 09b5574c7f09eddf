"""The choices of `[columns]` as flags, for a command without station.toml."""

import argparse
from typing import Any

from ..readers.dialect import KEYS, Dialect


def add_dialect_arguments(parser: argparse.ArgumentParser, times: bool) -> None:
    """Those about times only if `times`."""
    group = parser.add_argument_group("for files that are ambiguous")
    for key in KEYS:
        if key.name in ("decimal", "encoding") or (times and key.name != "current_unit"):
            flag, metavar = "--" + key.name.replace("_", "-"), "MARK" if key.name == "decimal" else None
            group.add_argument(flag, choices=key.allowed, metavar=metavar, help=key.meaning)


def dialect_from(arguments: argparse.Namespace) -> Dialect:
    options: dict[str, Any] = {key.name: getattr(arguments, key.name, None) for key in KEYS}
    del options["current_unit"]
    return Dialect(from_flags=True, **options)
