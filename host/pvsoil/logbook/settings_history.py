"""Every change of a station's settings, and which of them hold for each period between its `replace` events."""

import json
import time
from collections.abc import Iterator, Sequence
from typing import Any

from pvsoil_station.core.quality import CLOCK_UNTRUSTED
from pvsoil_station.core.sun import DAY_S

from ..archive import Archive
from ..archive.rows import Document
from .stored import SETTINGS, STATION, SettingsEntry, entry_id, read

_HARDWARE = ("site.", "cells.")
_NOT_HARDWARE = (".label", ".washed")
_LAST_DAYS = 5  # with records, in which to look for one with a trusted time


def _flat(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _flat(inner, f"{path}.{key}" if path else key)
    elif value is not None:
        yield path, value


def _changes(old: str, new: str) -> dict[str, tuple[Any, Any]]:
    before, after = (dict(_flat(json.loads(text))) for text in (old, new))
    keys = sorted({*before, *after} - {"v", "station.id"})
    return {
        key: (before.get(key, "unset"), after.get(key, "unset")) for key in keys if before.get(key) != after.get(key)
    }


def differences(old: str, new: str) -> list[str]:
    """Between two `info` payloads, in words such as "cells.ref.isc_stc 0.16 to 9"."""
    return [f"{key} {before} to {after}" for key, (before, after) in _changes(old, new).items()]


def hardware_differs(old: str, new: str) -> bool:
    return any(key.startswith(_HARDWARE) and not key.endswith(_NOT_HARDWARE) for key in _changes(old, new))


def latest_time(archive: Archive, station: str) -> int:
    """Of the records that are stored and can be right; 0 if there are none."""
    today = int(time.time()) // DAY_S
    for day in sorted((day for day in archive.day_versions(station) if day <= today + 1), reverse=True)[:_LAST_DAYS]:
        if times := [row.time for row in archive.day_records(station, day, day) if CLOCK_UNTRUSTED not in row.shape]:
            return max(times)
    return 0


def _unrecorded(archive: Archive, station: str, info: str, entries: list[SettingsEntry]) -> SettingsEntry:
    """The first settings that a station sends have no entry, nor have those that an older collector stores."""
    if entries:
        logged, after = max(entry.logged for entry in entries) + 0.001, max(entry.after for entry in entries)
    else:
        logged = after = min(
            (first * DAY_S for first, _ in archive.streams(station).values()), default=int(time.time())
        )
    return SettingsEntry(
        id=entry_id(station, info), info=info, logged=min(logged, time.time()), source=STATION, after=after
    )


def _entries(archive: Archive, station: str) -> tuple[list[SettingsEntry], list[SettingsEntry]]:
    """Those that are stored, and the one that is only implied by the station's `info`, if there is one."""
    entries = [read(text, SettingsEntry) for text in archive.keyed(SETTINGS, station).values()]
    info = archive.keyed("info", station).get("")
    known = info is None or any(entry.info == info for entry in entries)
    return entries, [] if known or info is None else [_unrecorded(archive, station, info, entries)]


def stored_history(archive: Archive, station: str) -> list[SettingsEntry]:
    entries, implied = _entries(archive, station)
    return entries + implied


def recorded(archive: Archive, station: str, info: str, source: str, **place: Any) -> list[Document]:
    """The documents that add these settings to the history, so that those before them are kept too."""
    now, before = time.time(), archive.keyed("info", station).get("", "")
    entry = SettingsEntry(
        id=entry_id(station, info, now),
        info=info,
        logged=now,
        source=source,
        after=latest_time(archive, station),
        **place,
    )
    return [*(old.document(station) for old in _entries(archive, station)[1]), entry.document(station, before)]


def _first_after(chain: list[SettingsEntry], first: int, cut: int, end: int) -> int:
    """The index of the change that goes with the `replace` at `cut`, or else of the first entry that came after it.

    People edit the settings before or after they log it, so that is the change of hardware nearest to it in the record.
    """
    later = [index for index in range(first, len(chain)) if chain[index].logged >= cut - DAY_S]
    distances = {
        index: abs(chain[index].after - cut)
        for index in later
        if hardware_differs(chain[index - 1].info, chain[index].info)
        and abs(chain[index].after - cut) <= abs(chain[index].after - end)
    }
    nearest = min(distances.values(), default=0)
    own = (index for index, distance in distances.items() if distance <= nearest + DAY_S)
    return next(own, next((index for index in later if chain[index].after >= cut), len(chain)))


def by_period(history: Sequence[SettingsEntry], bounds: Sequence[tuple[int, int]]) -> list[list[SettingsEntry]]:
    """For each period, the settings that it has had, from those of the period before. The last ones hold."""
    chain = [entry for entry in history if entry.holds_at is None]
    # Where imported settings came first, the station's own are a change too.
    before = [entry for entry in history if chain and entry.logged < chain[0].logged][-1:]
    firsts = [0]
    for cut, end in bounds[1:]:
        firsts.append(_first_after(before + chain, max(1, firsts[-1] + len(before)), cut, end) - len(before))
    periods: list[list[SettingsEntry]] = []
    for (start, end), first, stop in zip(bounds, firsts, [*firsts[1:], len(chain)], strict=True):
        pinned = [
            entry
            for entry in history
            if entry.holds_at is not None and start <= entry.holds_at < end and end <= (entry.only_before or end)
        ]
        own = sorted(chain[first:stop] + pinned, key=lambda entry: entry.logged)
        lasting = [entry for entry in periods[-1] if entry.only_before is None] if periods else []
        periods.append([*lasting[-1:], *own])
    earliest = [entry for entry in history if entry.only_before is None][:1] or list(history[:1])
    return [entries or earliest for entries in periods]
