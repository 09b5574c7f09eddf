"""Corrects the currents that a station worked out with another `shunt_ohms` than the one that holds for them now."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pvsoil_station.core.conversion import shunts_of
from pvsoil_station.core.settings import settings_from_info

from ..data.periods import END_OF_TIME, Period
from .stored import IMPORT, STATION, SettingsEntry

Ohms = dict[str, float]  # by cell


class Rescale(NamedTuple):
    start: int  # UTC seconds
    end: int  # not included
    cell: str
    factor: float


def _ohms(entry: SettingsEntry) -> Ohms:
    """Settings that were written for a file say nothing of a shunt that they leave out."""
    settings = settings_from_info("station", json.loads(entry.info))
    stated = {name for name, cell in settings.cells.items() if cell.shunt_ohms or entry.source != IMPORT}
    return {name: ohms for name, ohms in shunts_of(settings).items() if name in stated}


def _steps(entry: SettingsEntry) -> Iterator[tuple[int, Ohms]]:
    """The shunts that an `info` tells of, each with the time of the last record that was made before it was in use.

    A station says that time, because its `info` overtakes its backlog. For an older one it is the arrival.
    """
    told = json.loads(entry.info).get("shunts")
    try:
        steps = [(int(step["after"]), {name: float(ohms) for name, ohms in step["ohms"].items()}) for step in told]
    except (TypeError, KeyError, ValueError, AttributeError, OverflowError):
        steps = []
    if not steps or any(not 1e-6 < ohms < 1e6 for _, step in steps for ohms in step.values()):
        yield entry.after, _ohms(entry)
        return
    for after, ohms in steps:  # what was stored before it came is older, whatever a restored SD card remembers
        yield after if entry.opening else max(after, entry.after), ohms


def rescales(
    history: Sequence[SettingsEntry], periods: Sequence[Period], by_period: Sequence[Sequence[SettingsEntry]]
) -> list[Rescale]:
    """For the station's own records. `history` has the retracted settings too, since records were made with them."""
    if not any("shunt" in entry.info for entry in history):
        return []
    used: list[tuple[int, Ohms]] = []  # from which time on
    for entry in (entry for entry in history if entry.source == STATION):
        steps = list(_steps(entry))
        if used and entry.opening and steps[-1][1] == used[-1][1]:  # under a new id, it tells what is known already
            continue
        for after, ohms in steps:
            if not used or ohms != used[-1][1]:
                start = after + 1 if used else 0
                used = [*(step for step in used if step[0] < start), (start, ohms)]
    found = []
    for period, entries in zip(periods, by_period, strict=True):
        right = {name: ohms for entry in entries for name, ohms in _ohms(entry).items()}
        for (start, ohms), end in zip(used, [*(start for start, _ in used[1:]), END_OF_TIME], strict=False):
            start, end = max(start, period.start), min(end, period.end)
            wrong = [name for name in sorted(ohms) if start < end and right.get(name, ohms[name]) != ohms[name]]
            found += [Rescale(start, end, name, ohms[name] / right[name]) for name in wrong]
    return found
