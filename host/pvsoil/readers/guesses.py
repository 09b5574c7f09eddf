"""What a logger's columns probably hold, from their headings, for the draft of a station.toml."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pvsoil_station.core.protocol import is_name
from pvsoil_station.core.settings import Settings

from .columns import Heading, find_column, stated_unit
from .fields import WEATHER_COLUMNS, cell_columns
from .units import conversion

REFERENCE, SOILED = "ref", "soiled"
# For each kind of field: its unit, and words in the headings of columns that may hold it.
_KINDS = {
    "isc": ("A", r"isc|i_sc|short.?circuit|curr"),
    "t": ("°C", r"(?!.*(air|amb|dew|inve|logger|ptemp|batt)).*(temp|^t.?(mod|cell|ref|soil|clean|dirty|\d)|^t$)"),
    "g": ("W/m²", r"(?!.*(ghi|dni|dhi|diff|horiz|rear|back)).*(irr|poa|pyran|^g([\W_\d]|$|ref|eff|ti))"),
    "pmax": ("W", r"pmax|pmp"),
    "sr": ("%", r"soil\w*.?ratio|^sr([\W_\d]|$)"),
    "loss": ("%", r"(soil|transm)\w*.?loss"),
    "rain": ("mm", r"rain|precip"),
    "rh": ("%", r"humid|^rh"),
}
_ROLES = {REFERENCE: r"ref|clean", SOILED: r"soil|dirt|test"}
_PYRANOMETER = r"pyran|poa"
_NO_MEAN = r"[\W_](max|min|std|sd)([\W_]|$)"


@dataclass
class Guess:
    cells: list[str]  # with ratings
    ratio_sensors: list[str]
    found: dict[str, str]  # the heading of each field, whether or not it needs to be named
    named: set[str]  # the fields that the reader would not find by itself
    candidates: dict[str, list[str]] = field(default_factory=dict)  # for the fields that are still open


def _of_kind(kind: str, headings: Sequence[Heading]) -> list[str]:
    unit, words = _KINDS[kind]
    return [
        heading.text
        for heading in headings
        if re.search(
            words if words[0] != "(" else f"^{words}", " ".join([heading.text, *heading.also[:1]]), re.IGNORECASE
        )
        and not re.search(_NO_MEAN, heading.text, re.IGNORECASE)
        and (not (stated := stated_unit(heading, unit)) or conversion(stated, unit))
    ]


def _usual(cells: Sequence[str], sensors: Sequence[str], headings: Sequence[Heading]) -> dict[str, str]:
    """What the reader finds with no `[columns]`."""
    tables = {name: {"isc_stc": 1, "alpha": 0} for name in cells} | {name: {} for name in sensors}
    site = {"latitude": 0, "longitude": 0, "timezone": "UTC"}
    columns = [*cell_columns(Settings({"station": {"id": "a"}, "site": site, "cells": tables})), *WEATHER_COLUMNS[:-1]]
    return {c.name: headings[found[0]].text for c in columns if len(found := find_column(c, headings)) == 1}


def _names(kinds: str, texts: Sequence[str]) -> list[str]:
    """The cells that headings such as isc_coated (mA) name."""
    found = (
        re.fullmatch(rf"(?:{kinds})_([A-Za-z][\w.-]*?)(?:_avg)?(?:\s*[(\[].*)?", text, re.IGNORECASE) for text in texts
    )
    return list(dict.fromkeys(match[1] for match in found if match and is_name(match[1])))


def guess_columns(headings: Sequence[Heading], chosen: Mapping[str, str]) -> Guess:
    """`chosen` are the user's own choices. A column is only taken for a field if no other could be it."""
    kinds = {kind: _of_kind(kind, headings) for kind in _KINDS}
    usual = _usual([REFERENCE, SOILED], [], headings)
    others = [h.text for h in headings if h.text not in (*usual.values(), *chosen.values())] + list(chosen)
    extra = [name for name in _names("isc", others) if name not in (REFERENCE, SOILED)]
    sensors = _names("sr|loss", [*others, usual.get("sr_soiled", "")])
    by_light = kinds["isc"] or any(name.startswith(("isc_", "g_")) for name in (*usual, *chosen))
    if not sensors and not by_light and len(kinds["sr"] or kinds["loss"]) > 0:
        sensors = [SOILED]
    cells = [] if sensors and not by_light else [REFERENCE, *extra]
    if cells and (not extra or any(name.endswith("_" + SOILED) for name in (*usual, *chosen))):
        cells.insert(1, SOILED)
    sensors = [name for name in sensors if name not in cells]
    usual = {name: text for name, text in _usual(cells, sensors, headings).items() if text not in chosen.values()}
    guess = Guess(cells, sensors, usual | dict(chosen), set(chosen))

    def settle(name: str, texts: Sequence[str], alone: bool = True) -> None:
        free = [text for text in texts if text not in guess.found.values()]
        if name not in guess.found and len(free) == 1 and alone:
            guess.found[name] = free[0]
            guess.named.add(name)
            guess.candidates.pop(name, None)
        elif name not in guess.found and free:
            guess.candidates[name] = free

    def measured(cell: str, *ways: str) -> bool:
        return any(f"{way}_{cell}" in guess.found for way in ways)

    for cell in (cell for cell in (REFERENCE, SOILED) if cell in cells):
        for kind in ("isc", "g", "t", "pmax"):
            if not (kind in ("isc", "g") and measured(cell, "isc", "g")):
                others_role = _ROLES[SOILED] if cell == REFERENCE else "$^"
                own = [
                    t for t in kinds[kind] if re.search(_ROLES[cell], t, re.I) and not re.search(others_role, t, re.I)
                ]
                settle(f"{kind}_{cell}", own)
    if SOILED in cells and not measured(SOILED, "isc", "g"):
        settle(f"isc_{SOILED}", kinds["isc"])
    if cells and not measured(REFERENCE, "isc", "g"):  # one module against a sensor of irradiance
        settle(f"isc_{REFERENCE}", kinds["isc"], alone=measured(SOILED, "isc"))
        if f"isc_{REFERENCE}" not in (*guess.found, *guess.candidates):
            of_silicon = [text for text in kinds["g"] if not re.search(_PYRANOMETER, text, re.IGNORECASE)]
            if not of_silicon and measured(SOILED, "isc") and "poa" not in chosen:
                guess.found.pop("poa", None)
            settle(f"g_{REFERENCE}", of_silicon or kinds["g"], alone=measured(SOILED, "isc", "g"))
    if SOILED in cells and not measured(SOILED, "isc", "g") and not kinds["isc"]:
        settle(f"g_{SOILED}", guess.candidates.get(f"g_{REFERENCE}", []), alone=False)
    for cell in reversed(cells):
        if not measured(cell, "g"):
            settle(f"t_{cell}", kinds["t"], alone=measured(REFERENCE, "g"))
    for cell in sensors:
        if not measured(cell, "sr", "loss"):
            kind = "sr" if kinds["sr"] else "loss"
            settle(f"{kind}_{cell}", kinds[kind])
    settle(
        "poa",
        [text for text in kinds["g"] if re.search(_PYRANOMETER, text, re.IGNORECASE)] or kinds["g"],
        not guess.candidates,
    )
    for kind in ("rain", "rh"):
        settle(kind, kinds[kind], alone=False)
    if SOILED in cells:
        settle(f"pmax_{SOILED}", kinds["pmax"], alone=False)
    return guess
