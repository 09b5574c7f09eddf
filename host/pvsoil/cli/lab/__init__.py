"""`pvsoil lab`. Each tool is the module of its name here."""

import argparse
from pathlib import Path

from ...reporting.lab_text import lab_text
from ...reporting.writers import print_json
from ..dialect_flags import LAB, add_dialect_arguments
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
            add_dialect_arguments(tool, LAB)


def run(arguments: argparse.Namespace) -> int:
    result = _TOOLS[arguments.tool].compute(arguments)
    if arguments.format == "json":
        print_json(result)
    else:
        print(lab_text(result))
    return 0
