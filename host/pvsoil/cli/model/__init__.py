"""`pvsoil model`"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from ...readers.dialect import add_dialect_arguments
from ..analyze import add_source_arguments
from ..ranges import between
from . import deposition, ratios
from .inputs import Result


def configure(parser: argparse.ArgumentParser) -> None:
    tools = parser.add_subparsers(metavar="TOOL", required=True)

    def tool(name: str, action: Callable[[argparse.Namespace], Result], text: str) -> argparse.ArgumentParser:
        own = tools.add_parser(name, help=text, description=text)
        own.set_defaults(action=action)
        own.add_argument("--format", choices=("table", "json"), default="table")
        if name != "energy":
            add_source_arguments(own)
        if name in ("fit", "forecast"):
            own.add_argument("--cell", metavar="NAME", help="default: the first soiled cell")
            own.add_argument("--weather", metavar="F", type=Path, help="time, and any of rain, rh, pm2_5, pm10, pollen")
        if name in ("fit", "forecast", "energy"):
            add_dialect_arguments(own, times=True)
        return own

    tool("fit", deposition.fit, "fit Kimber, HSU and sticky PM10, and rank them on held-out days")
    forecast = tool("forecast", deposition.forecast, "the ratio ahead; with only a weather file, a site survey")
    forecast.add_argument("--days", metavar="N", type=between(1, 3650, int), default=30, help="default: %(default)s")
    survey = forecast.add_argument_group("for a survey")
    for flag, limits, default in (("tilt", (0, 90), 30), ("threshold-mm", (0, 500), 6), ("rate", (0, 0.1), 0.0015)):
        survey.add_argument(
            "--" + flag, metavar="N", type=between(*limits), default=default, help="default: %(default)s"
        )
    survey.add_argument("--grace-days", metavar="N", type=between(0, 365, int), default=14, help="default: %(default)s")
    tool("compare", deposition.compare, "the difference in soiling rate between pairs")
    tool("pr", ratios.current_ratios, "each cell's current-based performance ratio")
    energy = tool("energy", ratios.energy_ratio, "an array's temperature-corrected performance ratio")
    energy.add_argument("files", metavar="FILE", nargs="+", type=Path, help="time, power (W), t (°C), poa")
    energy.add_argument("--kwp", type=between(0.001, 1e8), required=True, help="the rated power")
    energy.add_argument("--gamma", type=between(-0.01, 0), default=-0.004, help="in 1/K (default: %(default)s)")


def run(arguments: argparse.Namespace) -> int:
    result, lines = arguments.action(arguments)
    print(json.dumps(result, allow_nan=False) if arguments.format == "json" else "\n".join(lines))
    return 0
