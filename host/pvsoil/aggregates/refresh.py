"""Keeps each station's analysis current in the archive, redoing only the stations that have changed."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pvsoil_station import __version__

from ..analysis import analyze_days
from ..archive import Archive, ArchiveError
from ..archive.rows import Document, StationState
from ..data.documents import Headline, StationSummary
from ..data.encoding import from_json, to_json
from ..data.results import Analysis, ResultRows
from ..data.tables import Climate
from .stored_climate import stored_climate
from .stored_days import current_summaries
from .stored_windows import store_windows, stored_windows

log = logging.getLogger(__name__)
_NO_FIGURE_RANK = 2.0  # above any loss: a station with no figure needs attention first


class _Source(NamedTuple):
    revision: int
    release: str


@dataclass(frozen=True, kw_only=True)
class _StoredHeadline(Headline):
    made_from: _Source


def current_analysis(archive: Archive, station: str, save: bool = False, climate: Climate | None = None) -> Analysis:
    """Of all that the archive holds now, whether or not the stored aggregates have caught up."""
    try:
        settings = archive.known_settings(station)
        if settings is None:
            return Analysis.impossible(station, "no usable samples: the station has not sent its settings on `info`")
        events = archive.events(station)
        summaries, before = current_summaries(archive, settings, events, save), stored_windows(archive, station)
        settled = dict(before)
        analysis = analyze_days(summaries, settings, events, climate or stored_climate(archive, station), settled)
        if save:
            store_windows(archive, station, {key: new for key, new in settled.items() if new is not before.get(key)})
        return analysis
    except ArchiveError:
        raise
    except Exception as error:  # one station's data must not stop the others
        log.error("The analysis of %s failed: %r", station, error)
        return Analysis.impossible(station, f"the analysis failed: {error!r}")


def refresh(archive: Archive, state: StationState) -> None:
    """Stores the station's analysis: a `month` of rows for each month, its `summary`, and last its `headline`."""
    station = state.name
    analysis = current_analysis(archive, station, save=True)
    before, months = archive.keyed("month", station), _by_month(analysis)
    texts = {month: to_json(months[month]) for month in sorted({*before, *months})}
    documents = [Document("month", station, month, text) for month, text in texts.items() if before.get(month) != text]
    dates, settings = [row.date for row in analysis.daily], archive.known_settings(station)
    summary = StationSummary(
        **vars(analysis.summary),
        first_date=min(dates, default=None),
        last_date=max(dates, default=None),
        label=settings.label if settings else None,
    )
    documents.append(Document("summary", station, "", to_json(summary)))
    rank = _NO_FIGURE_RANK if summary.loss is None else summary.loss
    archive.put([*documents, Document("headline", station, "", to_json(_headline(summary, state)), rank)])


def _by_month(rows: ResultRows) -> dict[str, ResultRows]:
    months: dict[str, ResultRows] = defaultdict(ResultRows)
    for day in rows.daily:
        months[day.date[:7]].daily.append(day)
    for cleaning in rows.cleanings:
        months[cleaning.date[:7]].cleanings.append(cleaning)
    for interval in rows.intervals:
        months[interval.end[:7]].intervals.append(interval)
    return months


def _headline(summary: StationSummary, state: StationState) -> _StoredHeadline:
    advice = summary.advice
    return _StoredHeadline(
        station=summary.station,
        label=summary.label,
        cell=summary.cell,
        date=summary.date,
        sr=summary.sr,
        sr_u95=summary.sr_u95,
        loss=summary.loss,
        rate_per_day=summary.rate_per_day,
        reason=summary.reason,
        reference_wash_overdue=summary.reference_wash_overdue,
        first_date=summary.first_date,
        last_date=summary.last_date,
        next_wash=advice.next_wash if advice else None,
        wash_now=advice.wash_now if advice else False,
        advice=advice.sentence if advice else None,
        made_from=_Source(state.revision, __version__),
    )


def outdated(archive: Archive) -> list[StationState]:
    made_from = {name: from_json(text, _StoredHeadline).made_from for name, text in archive.current("headline").items()}
    stale = [state for state in archive.states() if made_from.get(state.name) != _Source(state.revision, __version__)]
    return sorted(stale, key=lambda state: state.name in made_from)  # new stations first


def catch_up(archive: Archive, states: Iterable[StationState], limit_s: float = float("inf")) -> None:
    """Refreshes these stations, beginning none after the time limit."""
    deadline = time.monotonic() + limit_s
    for state in states:
        if time.monotonic() < deadline:
            refresh(archive, state)
