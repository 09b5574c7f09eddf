"""One station's record, read through its corrections."""

import json
import time
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import cached_property

import numpy as np

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import EVENT_KINDS, WEATHER_FIELDS
from pvsoil_station.core.settings import Settings, settings_from_info
from pvsoil_station.core.sun import DAY_S
from pvsoil_station.posix.config import time_zone

from ..archive import Archive
from ..archive.base import day_ranges
from ..archive.branches import trunk
from ..archive.packing import as_readings
from ..archive.rows import StoredEvent, StoredRecord
from ..data.periods import END_OF_TIME, Period, period_bounds
from ..data.swaps import SWAP, swapped_back
from ..data.tables import Event, EventKind, Readings, Recording
from ..data.zones import day_end
from .entries import Entry, correction_entries, event_entries, event_id, settings_entries, withdrawn
from .names import sources
from .overlaps import without_overlaps
from .settings_history import by_period, stored_history
from .stored import CORRECTION, EXCLUDE, IMPORT, Correction, SettingsEntry, entry_id, read


def is_imported(stream: str) -> bool:
    return trunk(stream).rstrip("0123456789") in (IMPORT, IMPORT + "-")


def _precedence(stream: str) -> tuple[bool, int, str]:
    """A station's own records, and then each import in its turn."""
    return is_imported(stream), len(stream) * is_imported(stream), stream


class Logbook:
    """It reads each part once. Make a new one to see later changes."""

    def __init__(self, archive: Archive, station: str) -> None:
        self.archive, self.station = archive, station
        self.sources = sources(archive, station)
        self._ids = [source.id for source in self.sources if source.whole]

    @cached_property
    def stored_events(self) -> list[StoredEvent]:
        found = [e for source in self.sources for e in self.archive.stored_events(source.id) if source.has(e.stream)]
        return sorted(found, key=lambda event: event.time)

    @cached_property
    def corrections(self) -> dict[str, list[Correction]]:
        """By the id that they are stored under."""
        found = {}
        for name in self._ids:
            stored = [read(text, Correction) for text in self.archive.keyed(CORRECTION, name).values()]
            found[name] = stored + self._unlisted_import(name, stored)
        return found

    def _unlisted_import(self, name: str, corrections: list[Correction]) -> list[Correction]:
        """All that older releases imported, which have no entries, as one."""
        if any(each.stream == IMPORT for each in corrections):
            return []
        events = [event for event in self.stored_events if (event.station, event.stream) == (name, IMPORT)]
        days = self.archive.streams(name).get(IMPORT)
        if not (events or days):
            return []
        start, end = (days[0] * DAY_S, (days[1] + 1) * DAY_S) if days else (events[0].time, None)
        ids = list(map(event_id, events))
        found = Correction(id=entry_id(name, IMPORT), kind=IMPORT, logged=0, source=IMPORT, stream=IMPORT, targets=ids)
        return [replace(found, start=start, end=end)]

    @cached_property
    def all_corrections(self) -> list[Correction]:
        return [each for own in self.corrections.values() for each in own]

    @cached_property
    def retracted(self) -> set[str]:
        return withdrawn(self.all_corrections)

    def standing(self, kind: str) -> list[Correction]:
        return [each for each in self.all_corrections if each.kind == kind and each.id not in self.retracted]

    @cached_property
    def settings_history(self) -> list[SettingsEntry]:
        found = (entry for name in self._ids for entry in stored_history(self.archive, name))
        return sorted(found, key=lambda entry: entry.logged)

    @cached_property
    def event_entries(self) -> list[Entry]:
        return event_entries(self.stored_events, self.retracted)

    def entries(self) -> list[Entry]:
        """In order of time."""
        others = correction_entries(self.all_corrections, self.retracted)
        others += settings_entries(self.settings_history, self.retracted)
        return sorted(self.event_entries + others, key=lambda entry: entry.time)

    @cached_property
    def events(self) -> list[Event]:
        """Those that stand and have a trusted time."""
        counted = (e for e in self.event_entries if e.trusted and not e.retracted and e.event in EVENT_KINDS)
        return [Event(entry.time, EventKind(entry.event), entry.note, entry.insisted) for entry in counted]

    def events_until(self, date: str | None) -> list[Event]:
        """Up to the end of that day, or else all."""
        if date is None:
            return self.events
        end = day_end(date, self.zone)
        return [event for event in self.events if event.time < end]

    def retracted_at_station(self) -> list[int]:
        """The times of the retracted events that bear on the station's own `k`."""
        own = [entry for entry in self.event_entries if entry.event in (EventKind.CALIBRATE, EventKind.REPLACE)]
        gone = {tap.time for entry in own if entry.retracted for tap in entry.taps}
        return sorted(gone - {entry.time for entry in own if not entry.retracted})

    @cached_property
    def _bounds(self) -> list[tuple[int, int]]:
        last_day = max([int(time.time()) // DAY_S, *self.day_versions])
        return period_bounds(event for event in self.events if event.time // DAY_S <= last_day + 1)

    @cached_property
    def settings_by_period(self) -> list[list[SettingsEntry]]:
        standing = [e for e in self.settings_history if not {e.id, e.part_of} & self.retracted]
        history = standing or self.settings_history[-1:]
        return by_period(history, self._bounds) if history else []

    def settings_of(self, entry: SettingsEntry) -> Settings:
        return settings_from_info(self.station, json.loads(entry.info))

    @cached_property
    def periods(self) -> list[Period]:
        """None until there are settings."""
        pairs = zip(self._bounds, self.settings_by_period, strict=False)
        return [Period(start, end, self.settings_of(entries[-1])) for (start, end), entries in pairs]

    @property
    def known_settings(self) -> Settings | None:
        return self.periods[-1].settings if self.periods else None

    @property
    def settings(self) -> Settings:
        if self.known_settings is None:
            raise UserError(f"{self.station} has sent no settings. Publish its `info`, or `pvsoil import --config`.")
        return self.known_settings

    def settings_on(self, date: str | None) -> Settings:
        """At the end of that day, or else now."""
        end = day_end(date, self.zone) if date else END_OF_TIME
        return next((period.settings for period in reversed(self.periods) if period.start < end), self.settings)

    @cached_property
    def zone(self) -> tzinfo:
        return time_zone(self.known_settings.site.timezone) if self.known_settings else UTC

    @cached_property
    def day_versions(self) -> dict[int, int]:
        """For each UTC day that may have records, a count that grows with every new one."""
        return dict(sum((Counter(self.archive.day_versions(source.id)) for source in self.sources), Counter()))

    def day_corrections(self) -> dict[int, list[object]]:
        """For each of those days, what else decides which of its readings count."""
        marks: dict[int, list[object]] = {}
        undone = [each for each in self.all_corrections if each.kind == IMPORT and each.id in self.retracted]
        borrowing = [each for each in self.standing(IMPORT) if undone and each.borrowed]
        for each in (*self.standing(EXCLUDE), *self.standing(SWAP), *undone, *borrowing):
            for day in self.day_versions:
                if (each.start or 0) // DAY_S <= day <= (each.end or END_OF_TIME) // DAY_S:
                    marks.setdefault(day, []).append((each.id, each.id in self.retracted))
        if any(source.naming.stream_owners for source in self.sources):
            for day in self.day_versions:
                marks.setdefault(day, []).append([source.naming.stream_owners for source in self.sources])
        return marks

    def records(self, start: int = 0, end: int = END_OF_TIME, raw: bool = False) -> Iterator[list[StoredRecord]]:
        """From `start` and before `end`, in order of time, a few days at once. `raw` gives all that was stored."""
        first, last = start // DAY_S, (end - 1) // DAY_S
        for days in [(first, last)] if last - first < 3 else day_ranges(self.day_versions, first, last):
            records = []
            for source in self.sources:
                own = self.archive.day_records(source.id, *days)
                if source.naming.stream_owners:
                    own = [record for record in own if source.has(record.stream)]
                records += own if raw else self._not_undone(source.id, own)
            records.sort()
            records = records if raw else without_overlaps(self._not_excluded(records), _precedence)
            yield [record for record in records if start <= record.time < end]

    def _not_undone(self, name: str, records: list[StoredRecord]) -> list[StoredRecord]:
        imports = [each for each in self.corrections.get(name, []) if each.kind == IMPORT]
        if not (undone := {each.stream for each in imports if each.id in self.retracted}):
            return records
        borrowed = [part for each in imports if each.id not in self.retracted for part in each.borrowed]
        return [
            record
            for record in records
            if trunk(record.stream) not in undone
            or any(part.stream == record.stream and part.first <= record.time <= part.last for part in borrowed)
        ]

    def _not_excluded(self, records: list[StoredRecord]) -> list[StoredRecord]:
        for start, end, column in self._exclusions():
            if column is None and records and start <= records[-1].time and records[0].time < end:
                records = [record for record in records if not start <= record.time < end]
        return records

    def _exclusions(self) -> list[tuple[int, int, str | None]]:
        return [(each.start or 0, each.end or END_OF_TIME, each.column) for each in self.standing(EXCLUDE)]

    def readings(self, start: int = 0, end: int = END_OF_TIME, all_fields: bool = False) -> Readings:
        """Those that count. Without `all_fields`, only the fields that the analysis knows."""
        readings = as_readings(self.records(start, end), self.analysed_fields, all_fields)
        for first, last, column in self._exclusions():
            if column in readings.fields:
                readings.fields[column][(first <= readings.time) & (readings.time < last)] = np.nan
        return swapped_back(readings, [each.swap for each in self.standing(SWAP) if each.swap])

    @cached_property
    def analysed_fields(self) -> Collection[str]:
        cells = {name for period in self.periods for name in (*period.settings.cells, *period.settings.ratio_sensors)}
        own = {f"{quantity}_{name}" for name in cells for quantity in ("isc", "t", "g", "sr", "pmax")}
        return own | {"period_s", *WEATHER_FIELDS}

    def recording(self) -> Recording:
        """Since the last `replace`."""
        settings, period = self.settings, self.periods[-1]
        return Recording(self.readings(period.start), settings, period.own(self.events))
