"""Decides which alerts are open. Each is raised once and cleared once, and the archive remembers them."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pvsoil_station.core.protocol import VERSION

from ..archive import Archive
from ..archive.rows import Document, StationState
from ..data.documents import Alert, Headline, Notice, StationAlerts
from ..data.encoding import from_json, to_json

_MAX_UNSENT = 100  # for each station and channel


@dataclass(frozen=True)
class Patience:
    silent_s: float = 900
    fault_s: float = 120  # for which a fault must last, or be gone, so that a loose contact does not flood


def _faults(health: Any) -> str | None:
    faults, disk = (value if isinstance(value := health.get(key), dict) else {} for key in ("faults", "disk"))
    found = [f"{field}: {message}" for field, message in faults.items()]
    found += [f"disk: {disk['error']}"] if disk.get("error") else []
    return "; ".join(found)[:1000] or None


class Alerts:
    """`channels` deliver a notice, and say whether they could. Those not delivered are kept and tried again."""

    def __init__(
        self, archive: Archive, channels: dict[str, Callable[[Notice], bool]], patience: Patience, started: float
    ) -> None:
        self._archive = archive
        self._channels = channels
        self._patience = patience
        self.listening_since = started  # silence from before then may be our own
        self._fault_changed: dict[str, float] = {}

    def check(self, states: Sequence[StationState], now: float) -> None:
        headlines, healths, saved = (self._archive.current(kind) for kind in ("headline", "health", "alerts"))
        infos = self._archive.current("info")
        pending = {}
        for state in states:
            if not state.seen:
                continue  # it has only imported history
            memory = from_json(saved.get(state.name, "{}"), StationAlerts)
            headline = from_json(headlines[state.name], Headline) if state.name in headlines else None
            health = json.loads(healths.get(state.name, "{}"))
            conditions = self._silence(state, infos.get(state.name), now) | self._fault(state, health, memory, now)
            if headline and headline.sr is not None:
                overdue = "The reference cell is overdue for a wash." if headline.reference_wash_overdue else None
                conditions |= {"reference_wash_overdue": overdue}
                conditions |= {"wash_pays": headline.advice if headline.wash_now else None}
            if self._update(state.name, memory, conditions, now) or any(memory.unsent.values()):
                pending[state.name] = memory
        self._save(pending)  # first, so that a crash repeats a notice at worst, with the same `id`
        for name, deliver in self._channels.items():
            for memory in pending.values():
                unsent = memory.unsent.get(name, [])
                while unsent and deliver(unsent[0]):
                    unsent.pop(0)
        self._save(pending)

    def _save(self, memories: dict[str, StationAlerts]) -> None:
        self._archive.put([Document("alerts", name, "", to_json(memory)) for name, memory in memories.items()])

    def _silence(self, state: StationState, info: str | None, now: float) -> dict[str, str | None]:
        limit_s = self._patience.silent_s
        if now - state.seen > limit_s and info:
            limit_s = max(limit_s, 3 * (json.loads(info).get("sampling") or {}).get("record_s", 0))
        if now - state.seen <= limit_s:
            return {"silent": None}
        silence = f"No records for {(now - state.seen) / 60:.0f} minutes."
        return {"silent": silence} if now - self.listening_since > limit_s else {}

    def _fault(self, state: StationState, health: Any, memory: StationAlerts, now: float) -> dict[str, str | None]:
        message = _faults(health)
        if bool(message) == ("sensor_fault" in memory.open):
            self._fault_changed.pop(state.name, None)
        elif now - self._fault_changed.setdefault(state.name, now) >= self._patience.fault_s:
            del self._fault_changed[state.name]
            return {"sensor_fault": message}
        return {}

    def _update(self, station: str, memory: StationAlerts, conditions: dict[str, str | None], now: float) -> bool:
        changed = False
        for kind, message in conditions.items():
            if bool(message) == (kind in memory.open):
                if message and kind == "wash_pays" and memory.open[kind].message != message:
                    memory.open[kind] = replace(memory.open[kind], message=message)  # for the pages; no new notice
                    changed = True
                continue
            if message:
                alert = memory.open[kind] = Alert(kind, int(now), message)
            else:
                alert = memory.open.pop(kind)
            change = "raised" if message else "cleared"
            identity = f"{station}/{kind}/{alert.since}/{change}"
            notice = Notice(VERSION, identity, station, **vars(alert), state=change, time=int(now))
            for name in self._channels:
                memory.unsent[name] = [*memory.unsent.get(name, []), notice][-_MAX_UNSENT:]
            changed = True
        return changed
