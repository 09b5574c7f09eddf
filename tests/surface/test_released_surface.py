"""A program written against a release keeps working: nothing in released.txt may go away.

Lines are only ever added. After a release, run this test with PVSOIL_PIN_SURFACE=1 to add what is new.
"""

import inspect
import os
import re
from pathlib import Path

from pvsoil import api
from pvsoil.data.codes import Code
from pvsoil_station.core import keys
from pvsoil_station.core.schema import REQUIRED
from tests.surface import outputs

RELEASED = Path(__file__).with_name("released.txt")


def key_paths(path, value):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from key_paths(f"{path} > {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(path + " []", inner)


def flags():
    for name in ("pvsoil", "pvsoil-station"):
        for command, text in outputs.help_texts(name):
            yield command
            for line in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.M):
                names = re.findall(r"(?:^|, )(-[\w-]+)", line)
                choices = re.search(r"\{(.*?)\}", line)
                yield from (f"{command} {flag}" for flag in names)
                yield from (f"{command} {names[0]} {choice}" for choice in (choices[1].split(",") if choices else ()))


def settings():
    tables = keys.TABLES | keys.OPTIONAL_TABLES | {"cells.NAME": keys.CELL, "cells.NAME.wiring": keys.WIRING}
    for table, table_keys in tables.items():
        for key in table_keys:
            yield f"setting {table}.{key.name}" + ("" if key.default is REQUIRED else f" = {key.default!r}")


def python_interface():
    for name in api.__all__:
        yield f"api.{name}"
        if inspect.isfunction(function := getattr(api, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                yield f"api.{name} argument {place}: {parameter.replace(annotation=parameter.empty)}"
    for result in (api.analyze_files("r.csv", "station.toml", "e.csv"), api.analyze_archive("a.db", "roof")):
        yield from key_paths("api.Soiling.summary", result.summary)
        for name in ("daily", "cleanings", "intervals"):
            yield from (f"api.Soiling.{name} > {column}" for column in getattr(result, name))
        yield from (f"api.Soiling.{name}: {getattr(result, name).dtype}" for name in ("sr", "insolation", "rain"))


def test_nothing_that_was_released_has_gone(mosquitto, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs.write_inputs(tmp_path)
    given = outputs.command_outputs() | outputs.station_payloads(tmp_path)
    surface = {*flags(), *settings(), *python_interface(), *(f"diagnostic {code}" for code in Code)}
    given |= outputs.served_outputs(tmp_path, mosquitto)
    surface |= {path for name, value in given.items() for path in key_paths(name, value)}
    released = set(RELEASED.read_text().splitlines())
    if os.environ.get("PVSOIL_PIN_SURFACE"):
        RELEASED.write_text("".join(line + "\n" for line in sorted(released | surface)))
    assert sorted(released - surface) == []
