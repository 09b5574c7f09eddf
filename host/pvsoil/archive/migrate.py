"""Copies one archive into another. It compares before it copies, so a second run resumes, and after, to verify."""

from dataclasses import dataclass

from pvsoil_station.core.errors import UserError

from .base import Archive
from .rows import Batch, Document, Packed, Run, StationState


@dataclass
class Progress:
    copied: int = 0
    verified: int = 0


def migrate_station(source: Archive, target: Archive, state: StationState, progress: Progress) -> None:
    station = state.name
    info, events = source.current("info", [station]), source.stored_events(station)
    target.store(Batch(events=events, infos=info, seen=state.seen))
    for kind in ("alerts", "climate"):  # the documents that cannot be worked out again
        target.put([Document(kind, station, "", text) for text in source.current(kind, [station]).values()])
    if not set(events) <= set(target.stored_events(station)):
        raise UserError(f"{target} holds other events for {station} than {source}. Migrate to an empty one.")
    for first, last in list(source.day_ranges(station)):
        records = set(source.day_records(station, first, last))
        if missing := records - set(target.day_records(station, first, last)):
            runs: dict[str, list[Packed]] = {}
            for time, stream, seq, shape, values in sorted(missing):
                runs.setdefault(stream, []).append(Packed(seq, time, shape, values))
            target.store(Batch([Run(station, stream, rows) for stream, rows in runs.items()], seen=state.seen))
            progress.copied += len(missing)
            if wrong := records - set(target.day_records(station, first, last)):
                raise UserError(
                    f"{target} holds other values for {len(wrong)} records of {station} than {source}."
                    " Migrate to an empty one."
                )
        progress.verified += len(records)


def migrate_quarantine(source: Archive, target: Archive) -> None:
    there = set(target.rejects())
    target.store(Batch(rejects=[reject for reject in source.rejects() if reject not in there]))
