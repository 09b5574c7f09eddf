"""A station.toml drafted from a logger's files."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pvsoil_station.core.settings import Settings

from ..analysis.daily.ratings import found_ratings, rough_ratings
from ..readers import read_readings
from ..readers.guesses import Guess
from ..readers.readings import CurrentTooHigh
from .text import printable

log = logging.getLogger(__name__)
USUAL_ALPHA = 0.0005  # 1/K, of crystalline silicon
_RATINGS_A = (0.0001, 50)  # as the settings allow them
_MOST_CANDIDATES = 24


@dataclass(frozen=True)
class Draft:
    id: str
    site: dict[str, Any]
    guess: Guess
    columns: dict[str, Any]  # the keys of [columns] other than the guessed fields
    ratings: Mapping[str, float]  # A, of the cells whose readings show them

    def settings(self, headings: Mapping[str, str]) -> Settings:
        cells: dict[str, object] = {name: {} for name in self.guess.ratio_sensors}
        for name in self.guess.cells:
            cells[name] = {"isc_stc": self.ratings.get(name, _RATINGS_A[1]), "alpha": USUAL_ALPHA}
        columns = self.columns | dict(headings)
        return Settings({"station": {"id": self.id}, "site": self.site, "cells": cells, "columns": columns})

    @property
    def open_cells(self) -> list[str]:
        """Those that have no column yet."""
        cells = [*self.guess.cells, *self.guess.ratio_sensors]
        return [c for c in cells if not any(f"{way}_{c}" in self.guess.found for way in ("isc", "g", "sr", "loss"))]


def with_ratings(draft: Draft, files: Sequence[Path]) -> Draft:
    """Where it is open which current is which cell's, both get the higher rating, so that either choice fits."""
    guess = draft.guess
    headings = {name: guess.found[name] for name in guess.named}
    for index, name in enumerate(name for name in sorted(guess.candidates) if name.startswith("isc_")):
        headings[name] = guess.candidates[name][index % len(guess.candidates[name])]
    if draft.open_cells and not any(name.startswith("isc_") for name in (*headings, *guess.found)):
        return draft
    try:
        readings = read_readings(files, draft.settings(headings))
        rough = rough_ratings(readings, guess.cells)
    except CurrentTooHigh:
        rough = {"": 2 * _RATINGS_A[1]}
    if max(rough.values(), default=0) > _RATINGS_A[1] and "current_unit" not in draft.columns:
        log.warning("No module gives such currents in A, so they are read as mA.")
        return with_ratings(replace(draft, columns=draft.columns | {"current_unit": "mA"}), files)
    draft = replace(draft, ratings=_allowed(rough))
    ratings = _allowed(found_ratings(readings, draft.settings(headings))) if draft.ratings else {}
    return replace(
        draft, ratings=dict.fromkeys(ratings, max(ratings.values(), default=0)) if draft.open_cells else ratings
    )


def _allowed(ratings: Mapping[str, float]) -> dict[str, float]:
    return {name: float(f"{amps:.4g}") for name, amps in ratings.items() if _RATINGS_A[0] <= amps <= _RATINGS_A[1]}


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _cell_lines(draft: Draft, name: str) -> list[str]:
    if name in draft.ratings:
        whence = "the irradiance" if name == draft.guess.cells[0] else "its cleanest days"
        rating = f"{draft.ratings[name]}  # A at 1000 W/m² and 25 °C, from {whence}. The datasheet's is better"
    elif f"g_{name}" in (*draft.guess.found, *draft.guess.candidates):
        rating = "1.0  # not used, as the file gives this cell's irradiance"
    else:
        rating = "1.0  # CHANGE THIS to the datasheet's, in A: the readings do not show it"
    return [f"isc_stc = {rating}", f"alpha = {USUAL_ALPHA}  # 1/K, usual for silicon. Take the datasheet's"]


def draft_text(draft: Draft, files: Sequence[Path]) -> str:
    guess = draft.guess
    lines = [
        f"# Drafted from {printable(files[0].name, 80)}. Check each value.",
        "",
        "[station]",
        f"id = {_toml(draft.id)}",
    ]
    lines += ["", "[site]", *(f"{key} = {_toml(value)}" for key, value in draft.site.items())]
    lines += ["# tilt = 30  # degrees from horizontal"] * ("tilt" not in draft.site)
    for name in (*guess.cells, *guess.ratio_sensors):
        lines += ["", f"[cells.{_toml(name) if '.' in name else name}]"]
        lines += (
            _cell_lines(draft, name) if name in guess.cells else ["# It gives a ready ratio, and so needs no ratings."]
        )
    lines += ["", "[columns]"]
    for key, value in draft.columns.items():
        lines += (
            [f"units.{_key(name)} = {_toml(unit)}" for name, unit in value.items()]
            if key == "units"
            else [f"{key} = {_toml(value)}"]
        )
    for name, heading in guess.found.items():
        lines.append(
            f"{_key(name)} = {_toml(heading)}"
            if name in guess.named
            else f"# Found by its name: {name} is {_toml(heading)}"
        )
    for name, headings in guess.candidates.items():
        lines += [f"# For {name}, take the # off one of these:"]
        lines += [f"# {_key(name)} = {_toml(heading)}" for heading in headings[:_MOST_CANDIDATES]]
    lines += ["", "# [economics]  # for the cost of the dirt and the wash plan", "# plant_kwp = 5000"]
    lines += ["# yield_kwh_per_kwp = 1800", "# tariff_per_kwh = 0.06", "# wash_cost = 2500", '# currency = "EUR"']
    return "\n".join(lines) + "\n"


def _key(name: str) -> str:
    return _toml(name) if "." in name else name
