"""An archive's tables as streams of flat rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any, get_args, get_type_hints

from pvsoil_station.posix.config import time_zone

from ..archive.base import Archive
from ..archive.rows import read_shape, unpack
from ..data.results import DailyRow

TABLES = ("records", "daily", "events", "hourly", "quarantine")
Row = dict[str, Any]
_IDENTITY: dict[str, type] = {"station": str, "stream": str, "seq": int, "time": str}


@dataclass(frozen=True)
class Export:
    columns: dict[str, type]
    rows: Iterator[Row]


def daily_export(rows: Iterable[DailyRow]) -> Export:
    columns = {name: (get_args(kind) or [kind])[0] for name, kind in get_type_hints(DailyRow).items()}
    return Export(columns, map(vars, rows))


def export_table(archive: Archive, table: str, stations: Sequence[str], everything: bool = False) -> Export:
    """With `everything`, the quarantine also shows what came under names that are no station's."""
    if table == "daily":
        from .refresh import current_analysis

        return daily_export(row for station in stations for row in current_analysis(archive, station).daily)
    if table == "events":
        return Export(_IDENTITY | {"event": str, "note": str, "flags": list}, _events(archive, stations))
    if table == "quarantine":
        rejects = (reject for reject in archive.rejects() if everything or reject.station in stations)
        rows = (reject._asdict() | {"time": _iso(reject.time, UTC)} for reject in rejects)
        return Export(dict.fromkeys(("time", "station", "reason", "payload"), str), rows)
    names = {name for station in stations for shape in archive.shapes(station) for name in read_shape(shape).names}
    fields: dict[str, type] = dict.fromkeys(sorted(names, key=lambda name: (name.startswith("sd_"), name)), float)
    if table == "records":
        return Export(_IDENTITY | fields | {"flags": list}, _records(archive, stations))
    known = (settings for station in stations if (settings := archive.known_settings(station)))
    ratios: dict[str, type] = {f"ratio_{cell.name}": float for settings in known for cell, _ in settings.pairs}
    means = {name: kind for name, kind in fields.items() if name not in ("n", "period_s") and name[:3] != "sd_"}
    return Export({"station": str, "time": str} | means | ratios | {"records": int}, _hours(archive, stations))


def _zone(archive: Archive, station: str) -> tzinfo:
    settings = archive.known_settings(station)
    return time_zone(settings.site.timezone) if settings else UTC


def _iso(time: int, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).isoformat()


def _records(archive: Archive, stations: Sequence[str]) -> Iterator[Row]:
    for station in stations:
        zone = _zone(archive, station)
        for records in archive.records(station):
            for time, stream, seq, shape, values in records:
                identity = {"station": station, "stream": stream, "seq": seq, "time": _iso(time, zone)}
                yield identity | unpack(shape, values) | {"flags": read_shape(shape).flags}


def _events(archive: Archive, stations: Sequence[str]) -> Iterator[Row]:
    for station in stations:
        zone = _zone(archive, station)
        for event in archive.stored_events(station):
            shown = {"time": _iso(event.time, zone), "note": event.note or None, "flags": event.flags.split()}
            yield event._asdict() | shown | {"event": event.kind}


def _hours(archive: Archive, stations: Sequence[str]) -> Iterator[Row]:
    from .stored_days import current_hours

    for station in stations:
        zone = _zone(archive, station)
        for hour in current_hours(archive, station):
            yield hour.values | {"station": station, "time": _iso(hour.time, zone), "records": hour.records}
