"""What a station's streams show: the numbers that never arrived, and two stations that send under one id."""

import time
from dataclasses import dataclass, field, replace
from itertools import pairwise

from pvsoil_station.core.quality import CLOCK_UNTRUSTED
from pvsoil_station.core.sun import DAY_S

from ..archive.branches import trunk
from ..archive.rows import Document
from ..data.documents import Gap
from ..data.encoding import from_json, to_json
from .book import Logbook, is_imported

_NUMBERS_AT_ONCE = 50_000
_MOST_GAPS = 100  # a stream with more is not numbered one by one
_HIGHEST_START = 10**9  # nor is one that starts here, as it may with the time for a number
_LATEST_RECORDS = 60
_LEAST_TURNS = 5  # from one stream to another among those; a new or restored card makes one or two


@dataclass
class _Scan:
    """How far a stream has been checked, so that each number is looked at once."""

    seq: int = 0
    time: int | None = None  # of the latest record
    gaps: list[Gap] = field(default_factory=list)
    consecutive: bool = True


def _holes(book: Logbook, name: str, span: Gap, events: list[int]) -> tuple[list[Gap], int, int | None]:
    """The gaps within a span of numbers; and the last number that is there, with the last record's time."""
    gaps: list[Gap] = []
    seq, moment, undated = span.first - 1, span.start, 0
    while len(gaps) <= _MOST_GAPS:
        rows: dict[int, int | None] = dict(
            book.archive.numbers(name, span.stream, seq + 1, span.last, _NUMBERS_AT_ONCE)
        )
        top = max(rows) if len(rows) == _NUMBERS_AT_ONCE else span.last
        for number in sorted({*rows, *(number for number in events if seq < number <= top)}):
            if number > seq + 1:
                gaps.append(Gap(name, span.stream, seq + 1, number - 1, moment, span.end))
            seq = number
            if number in rows:  # an event may be dated back, so only a record dates a gap
                moment = rows[number]
                while undated < len(gaps):
                    gaps[undated] = replace(gaps[undated], end=moment)
                    undated += 1
        if top == span.last:
            break
    return gaps, seq, moment


def _scan(book: Logbook, name: str, stream: str, before: _Scan) -> _Scan:
    if not before.consecutive:
        return before
    events, gaps = [e.seq for e in book.stored_events if (e.station, e.stream) == (name, stream)], []
    for gap in before.gaps:
        inner, seq, moment = _holes(book, name, gap, events)
        gaps += inner + [replace(gap, first=seq + 1, start=moment)] * (seq < gap.last)
    new, seq, moment = _holes(book, name, Gap(name, stream, before.seq + 1, 2**53, before.time, None), events)
    gaps += [gap for gap in new if gap.first > 1 or gap.last < _HIGHEST_START]
    return _Scan(seq, moment, gaps) if len(gaps) <= _MOST_GAPS else _Scan(consecutive=False)


def find_gaps(book: Logbook, save: bool = False) -> list[Gap]:
    gaps = []
    for source in book.sources:
        stored = book.archive.keyed("scan", source.id)
        for stream in book.archive.streams(source.id):
            if source.has(stream) and stream == trunk(stream) and not is_imported(stream):
                scan = _scan(book, source.id, stream, from_json(stored.get(stream, "{}"), _Scan))
                gaps += scan.gaps
                if save and to_json(scan) != stored.get(stream):
                    book.archive.put([Document("scan", source.id, stream, to_json(scan))])
    return gaps


def rival_streams(book: Logbook) -> list[str]:
    """The streams whose latest records take turns in time, as those of two stations with one id do."""
    own = [name for each in book.sources for name in book.archive.streams(each.id) if each.has(name)]
    days = sorted(day for day in book.day_versions if day <= time.time() // DAY_S + 1)[-3:]
    if sum(not is_imported(name) for name in own) < 2:
        return []
    streams = [
        record.stream
        for day in days
        for chunk in book.records(day * DAY_S, (day + 1) * DAY_S, raw=True)
        for record in chunk
        if not is_imported(record.stream) and CLOCK_UNTRUSTED not in record.shape
    ][-_LATEST_RECORDS:]
    return sorted(set(streams)) if sum(a != b for a, b in pairwise(streams)) >= _LEAST_TURNS else []
