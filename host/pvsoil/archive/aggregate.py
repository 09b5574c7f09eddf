"""Keeps what is worked out from the records current, redoing only the stations and days that have changed.

Each stored day carries a token of all that it was made from, so a late record, a changed setting or a new release
is noticed the same way, and nothing needs marking as done.
"""

import json
import logging
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pvsoil_station import __version__
from pvsoil_station.core.settings import Settings
from pvsoil_station.core.sun import DAY_S
from pvsoil_station.pi.config import time_zone

from ..analysis import SUMMARY_VERSION, Analysis, analyze_days, summarize_days
from ..analysis.hourly import hourly_means
from ..analysis.result import unanalysed
from ..tables import Event
from ..zones import day_number, day_start, day_text, local_days
from .base import Archive, ArchiveError
from .rows import Document, StationState

log = logging.getLogger(__name__)
_DAYS_AT_ONCE = 30
_HEADLINE_KEYS = ("station", "cell", "date", "sr", "sr_u95", "loss", "rate_per_day", "reason", "reference_wash_overdue")


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _tokens(archive: Archive, settings: Settings, events: list[Event]) -> dict[str, int]:
    """For each local date that may have records."""
    zone, versions = time_zone(settings.site.timezone), sorted(archive.day_versions(settings.id).items())
    sources: dict[int, list[Any]] = defaultdict(list)
    starts = np.array([day * DAY_S for day, _ in versions], np.int64)
    ends = (local_days(starts + second, zone).tolist() for second in (0, DAY_S - 1))
    for version, first, last in zip(versions, *ends, strict=True):
        for day in range(first, last + 1):
            sources[day].append(version)
    calibrations = np.array([event.time for event in events if event.kind == "calibrate"], np.int64)
    for day, moment in zip(local_days(calibrations, zone).tolist(), calibrations.tolist(), strict=True):
        sources[day].append(moment)
    cells = [(cell.name, cell.isc_stc, cell.alpha) for pair in settings.pairs for cell in pair]
    basis = zlib.crc32(repr((SUMMARY_VERSION, settings.site.longitude, settings.site.timezone, cells)).encode())
    return {day_text(day): zlib.crc32(repr(source).encode(), basis) for day, source in sorted(sources.items())}


def _runs(dates: list[str]) -> Iterator[list[str]]:
    run: list[str] = []
    for date in dates:
        if run and (day_number(date) != day_number(run[-1]) + 1 or len(run) == _DAYS_AT_ONCE):
            yield run
            run = []
        run.append(date)
    if run:
        yield run


def _redo(
    archive: Archive, settings: Settings, events: list[Event], dates: list[str]
) -> Iterator[tuple[str, Any, Any]]:
    """The date, the summary or None, and the hourly means of each of these days."""
    zone = time_zone(settings.site.timezone)
    for run in _runs(dates):
        start, end = day_start(day_number(run[0]), zone), day_start(day_number(run[-1]) + 1, zone)
        readings = archive.readings(settings.id, start, end)
        summaries = {summary["date"]: summary for summary in summarize_days(readings, settings, events)}
        days = local_days(readings.time, zone)
        for date in run:
            yield date, summaries.get(date), hourly_means(readings.take(days == day_number(date)), settings)


def _stored_days(archive: Archive, station: str) -> dict[str, Any]:
    return {date: json.loads(text) for date, text in archive.keyed("day", station).items()}


def _stale(tokens: dict[str, int], stored: dict[str, Any]) -> list[str]:
    return [date for date, token in tokens.items() if stored.get(date, {}).get("token") != token]


def current_analysis(archive: Archive, station: str, save: bool = False) -> Analysis:
    """Of all that the archive holds now, whether or not the stored aggregates have caught up."""
    try:
        settings = archive.known_settings(station)
        if settings is None:
            return unanalysed(station, "no usable samples: the station has not sent its settings on `info`")
        events, stored = archive.events(station), _stored_days(archive, station)
        tokens, documents = _tokens(archive, settings, events), []
        for date, summary, hours in _redo(archive, settings, events, _stale(tokens, stored)):
            stored[date] = {"token": tokens[date], "summary": summary}
            documents += [
                Document("hours", station, date, _text(hours)),
                Document("day", station, date, _text(stored[date])),
            ]
            if len(documents) >= 10 * _DAYS_AT_ONCE:
                archive.put(documents if save else [])
                documents = []
        archive.put(documents if save else [])
        return analyze_days([stored[date]["summary"] for date in tokens if stored[date]["summary"]], settings, events)
    except ArchiveError:
        raise
    except Exception as error:  # one station's data must not stop the others
        log.error("The analysis of %s failed: %r", station, error)
        return unanalysed(station, f"the analysis failed: {error!r}")


def current_hours(archive: Archive, station: str) -> Iterator[dict[str, Any]]:
    settings = archive.known_settings(station)
    if settings is None:
        return
    events = archive.events(station)
    tokens = _tokens(archive, settings, events)
    stale = _stale(tokens, _stored_days(archive, station))
    redone = _redo(archive, settings, events, stale)
    for date in tokens:
        yield from next(redone)[2] if date in stale else archive.document("hours", station, date)


def refresh(archive: Archive, state: StationState) -> None:
    """Stores the station's analysis: a `month` of rows for each month, its `summary`, and last its `headline`."""
    station = state.name
    analysis = current_analysis(archive, station, save=True)
    before = archive.keyed("month", station)
    months: dict[str, dict[str, list[Any]]] = defaultdict(lambda: {"daily": [], "cleanings": [], "intervals": []})
    for table, key in (("daily", "date"), ("cleanings", "date"), ("intervals", "end")):
        for row in getattr(analysis, table):
            months[row[key][:7]][table].append(row)
    texts = {month: _text(months[month]) for month in sorted({*before, *months})}
    documents = [Document("month", station, month, text) for month, text in texts.items() if before.get(month) != text]
    dates = [row["date"] for row in analysis.daily]
    settings = archive.known_settings(station)
    extent = {"first_date": min(dates, default=None), "last_date": max(dates, default=None)}
    extent["label"] = settings.label if settings else None
    headline = {key: analysis.summary.get(key) for key in _HEADLINE_KEYS} | extent
    advice = analysis.summary["advice"] or {}
    headline |= {"next_wash": advice.get("next_wash"), "wash_now": advice.get("wash_now", False)}
    headline |= {"advice": advice.get("sentence"), "made_from": [state.revision, __version__]}
    rank = 2.0 if headline["loss"] is None else headline["loss"]  # a station with no figure needs attention first
    documents.append(Document("summary", station, "", _text(analysis.summary | extent)))
    archive.put([*documents, Document("headline", station, "", _text(headline), rank)])


def outdated(archive: Archive) -> list[StationState]:
    made_from = {station: json.loads(text)["made_from"] for station, text in archive.current("headline").items()}
    stale = [state for state in archive.states() if made_from.get(state.name) != [state.revision, __version__]]
    return sorted(stale, key=lambda state: state.name in made_from)  # new stations first


def catch_up(archive: Archive, states: Iterable[StationState], limit_s: float = float("inf")) -> None:
    """Refreshes these stations, beginning none after the time limit."""
    deadline = time.monotonic() + limit_s
    for state in states:
        if time.monotonic() < deadline:
            refresh(archive, state)
