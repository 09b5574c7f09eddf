"""`pvsoil lab`. Each tool is the module of its name here."""

import argparse
import json
from pathlib import Path
from typing import Any

from ...readers.dialect import add_dialect_arguments
from ...text import aligned, printable, shown, table_lines
from . import adhesion, iv, mass, spectrum

_TOOLS = {"spectrum": spectrum, "mass": mass, "iv": iv, "adhesion": adhesion}


def configure(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="tool", metavar="TOOL", required=True)
    for name, module in _TOOLS.items():
        tool = choices.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(tool)
        tool.add_argument("--format", choices=("table", "json"), default="table")
        tool.add_argument("--plot", metavar="FILE.png", type=Path, help="draw the curves")
        if module is not adhesion:
            add_dialect_arguments(tool, times=False)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return printable(shown(value, ".5g" if isinstance(value, float) else ""))


def _text(result: dict[str, Any]) -> str:
    """The single values, then each table. A whole spectrum is left to JSON and the plot."""
    blocks = [aligned([key, _cell(value)] for key, value in result.items() if not isinstance(value, list | dict))]
    for rows in (value for value in result.values() if isinstance(value, list) and value):
        keys = [key for key in rows[0] if any(row[key] is not None and not isinstance(row[key], list) for row in rows)]
        blocks.append(table_lines([{key: _cell(row[key]) for key in keys} for row in rows], dict.fromkeys(keys, "")))
    return "\n\n".join("\n".join(block) for block in blocks if block)


def run(arguments: argparse.Namespace) -> int:
    result = _TOOLS[arguments.tool].compute(arguments)
    print(json.dumps(result, allow_nan=False) if arguments.format == "json" else _text(result))
    return 0
