"""Adds one archive to another. It compares before it copies, so a second run resumes, and after, to verify."""

import logging
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from ..archive.base import Archive, day_ranges
from ..archive.rows import INFO, Batch, Document, Packed, Run, StationState, StoredRecord
from .book import Logbook
from .identity import fingerprint, record_key
from .latest import ALERTS
from .names import consistent, heard_at
from .stored import ENTERED, NAMINGS, RETIRE, SETTINGS_ENTRIES

log = logging.getLogger(__name__)


@dataclass
class Progress:
    copied: int = 0
    verified: int = 0
    stations: int = 0


def _missing(records: list[StoredRecord], there: list[StoredRecord]) -> list[StoredRecord]:
    held = set(map(record_key, there))
    return [record for record in records if record_key(record) not in held]


def _documents(source: Archive, target: Archive, station: str, heard_later: bool) -> list[Document]:
    """All that cannot be worked out again. Where both archives have one, the later stands."""
    documents = []
    for kind in ENTERED:
        there = kind.keyed(target, station)
        for key, text in source.keyed(kind.name, station).items():
            if key not in there or kind.read(text).stamp > there[key].stamp:
                documents.append(Document(kind.name, station, key, text))
    theirs, own = (
        max((entry.order for entry in SETTINGS_ENTRIES.keyed(archive, station).values()), default=0)
        for archive in (source, target)
    )
    for name, replaces in ((INFO, heard_later and (theirs >= own or not theirs)), (ALERTS.name, False)):
        if replaces or not target.keyed(name, station):
            documents += [Document(name, station, key, text) for key, text in source.keyed(name, station).items()]
    return documents


def migrate_station(source: Archive, target: Archive, state: StationState, progress: Progress) -> None:
    station, events = state.name, source.stored_events(state.name)
    heard_later = all(heard_at(state) >= heard_at(there) for there in target.states([station]))
    documents = _documents(source, target, station, heard_later)
    seen = state.seen * heard_later
    target.store(Batch(events=events, documents=documents, seen=seen))
    if lost := set(map(fingerprint, events)) - set(map(fingerprint, target.stored_events(station))):
        raise UserError(f"{target} did not keep {len(lost)} events of {station}.")
    for first, last in list(day_ranges(source.day_versions(station))):
        records = source.day_records(station, first, last)
        if missing := _missing(records, target.day_records(station, first, last)):
            runs: dict[str, list[Packed]] = {}
            for time, stream, seq, shape, values in sorted(missing):
                runs.setdefault(stream, []).append(Packed(seq, time, shape, values))
            target.store(Batch([Run(station, stream, runs[stream]) for stream in sorted(runs)], seen=seen))
            progress.copied += len(missing)
            if wrong := _missing(records, target.day_records(station, first, last)):
                raise UserError(f"{target} did not keep {len(wrong)} records of {station}.")
        progress.verified += len(records)


def _settle_names(archive: Archive) -> None:
    """Stations may have been renamed or retired in either archive."""
    stored = NAMINGS.by_station(archive)
    changed = {name: naming for name, naming in consistent(stored).items() if naming != stored.get(name)}
    archive.store(Batch(documents=[NAMINGS.document(name, naming) for name, naming in changed.items()]))
    for name, naming in (stored | changed).items():
        if naming.retired != (retired := not naming.owner and bool(Logbook(archive, name).standing(RETIRE))):
            archive.store(Batch(documents=[NAMINGS.document(name, replace(naming, retired=retired))]))


def migrate_all(source: Archive, target: Archive) -> Progress:
    states, progress = source.states(), Progress()
    if problems := source.unreachable():
        raise UserError(f"Not all of {source} can be read. {problems[0]}")
    for state in states:
        progress.stations += 1
        log.info("Station %d of %d: %s", progress.stations, len(states), state.name)
        migrate_station(source, target, state, progress)
    _settle_names(target)
    there = set(target.rejects())
    target.store(Batch(rejects=[reject for reject in source.rejects() if reject not in there]))
    return progress
