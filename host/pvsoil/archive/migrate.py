"""Copies one archive into another. It compares before it copies, so a second run resumes, and after, to verify."""

import logging
from dataclasses import dataclass

from pvsoil_station.core.errors import UserError

from .base import Archive, day_ranges
from .branches import trunk
from .rows import Batch, Document, Packed, Run, StationState, StoredRecord

log = logging.getLogger(__name__)
# Those that cannot be worked out again. Where the target has one already it stands, except for `info`.
_KEPT_DOCUMENTS = ("info", "settings", "correction", "naming", "climate", "alerts")


@dataclass
class Progress:
    copied: int = 0
    verified: int = 0
    stations: int = 0


def _missing(records: list[StoredRecord], there: list[StoredRecord]) -> list[StoredRecord]:
    """An archive that has gone its own way may hold a record in another branch of its stream."""
    held = {record._replace(stream=trunk(record.stream)) for record in there}
    return [record for record in records if record._replace(stream=trunk(record.stream)) not in held]


def migrate_station(source: Archive, target: Archive, state: StationState, progress: Progress) -> None:
    station, documents = state.name, []
    for kind in _KEPT_DOCUMENTS:
        there = target.keyed(kind, station)
        own = source.keyed(kind, station)
        documents += [Document(kind, station, key, own[key]) for key in own if key not in there or kind == "info"]
    events = source.stored_events(station)
    target.store(Batch(events=events, documents=documents, seen=state.seen))
    if lost := {event[2:] for event in events} - {event[2:] for event in target.stored_events(station)}:
        raise UserError(f"{target} did not keep {len(lost)} events of {station}.")
    for first, last in list(day_ranges(source.day_versions(station))):
        records = source.day_records(station, first, last)
        if missing := _missing(records, target.day_records(station, first, last)):
            runs: dict[str, list[Packed]] = {}
            for time, stream, seq, shape, values in sorted(missing):
                runs.setdefault(stream, []).append(Packed(seq, time, shape, values))
            target.store(Batch([Run(station, stream, runs[stream]) for stream in sorted(runs)], seen=state.seen))
            progress.copied += len(missing)
            if wrong := _missing(records, target.day_records(station, first, last)):
                raise UserError(f"{target} did not keep {len(wrong)} records of {station}.")
        progress.verified += len(records)


def migrate_all(source: Archive, target: Archive) -> Progress:
    states, progress = source.states(), Progress()
    if problems := source.unreachable():
        raise UserError(f"Not all of {source} can be read. {problems[0]}")
    for state in states:
        progress.stations += 1
        log.info("Station %d of %d: %s", progress.stations, len(states), state.name)
        migrate_station(source, target, state, progress)
    there = set(target.rejects())
    target.store(Batch(rejects=[reject for reject in source.rejects() if reject not in there]))
    return progress
