"""What the collector asks of a station: to send again what never arrived, and to set aside retracted events."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pvsoil_station.core.protocol import VERSION

from ..archive import Archive
from ..archive.rows import Document
from ..data.documents import Attention, Gap
from ..data.encoding import from_json, to_json
from ..logbook.names import Station

_WAITS_S = (0, 60, 600, 3600, 6 * 3600, 24 * 3600)  # before each request for one gap; then it is taken to be lost
_REPEAT_S = 60  # between requests to set events aside, which go on until the station confirms


@dataclass
class _Asked:
    gaps: dict[str, tuple[int, float]] = field(default_factory=dict)  # how often, and when last


class StationRequests:
    """A command reaches only a station that is online, so each is repeated only after the station was heard again."""

    def __init__(self, archive: Archive, publish: Callable[[str, dict[str, Any]], bool]) -> None:
        self._archive = archive
        self._publish = publish
        self._retractions: dict[str, tuple[list[int], float]] = {}

    def _send(self, station: str, now: float, **command: Any) -> bool:
        return self._publish(station, {"v": VERSION, "id": secrets.token_hex(8), "time": int(now), **command})

    def make(self, state: Station, attention: Attention, health: dict[str, Any], now: float) -> None:
        if attention.gaps:
            self._resend(state, attention.gaps, now)
        # A station whose firmware cannot retract has no such key.
        if attention.retracted is not None and health.get("retracted", attention.retracted) != attention.retracted:
            times, when = self._retractions.get(state.name, (None, 0))
            due = times != attention.retracted or (state.seen > when and now - when > _REPEAT_S)
            if due and self._send(state.mqtt_id, now, command="retract", times=attention.retracted):
                self._retractions[state.name] = (attention.retracted, now)

    def _resend(self, state: Station, gaps: Sequence[Gap], now: float) -> None:
        before = from_json(self._archive.keyed("asked", state.name).get("", "{}"), _Asked).gaps
        asked, due = {}, []
        for gap in gaps:
            key = f"{gap.stream} {gap.first} {gap.last}"
            count, when = asked[key] = before.get(key, (0, 0))
            if count < len(_WAITS_S) and state.seen > when + _WAITS_S[count]:
                asked[key] = (count + 1, now)
                due.append(gap)
        times = [time for gap in due for time in (gap.start or 0, gap.end or int(now))]
        if due and self._send(state.mqtt_id, now, command="resend", start=min(times), end=max(times), events=True):
            self._archive.put([Document("asked", state.name, "", to_json(_Asked(asked)))])
