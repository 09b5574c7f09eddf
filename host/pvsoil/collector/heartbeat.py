"""Tells the pages, through the archive, that the collector runs and whether it has its broker."""

import secrets
import time
from contextlib import suppress

from ..aggregates.services import BEAT_S, HEARTBEATS, Condition, Heartbeat
from ..archive import Archive, ArchiveError


class Pulse:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._name = secrets.token_hex(4) if archive.group else ""
        self._due = 0.0
        self._broker: Condition | None = None

    def beat(self, broker: Condition) -> None:
        """Call it often. A change is written at once."""
        if broker != self._broker or time.monotonic() >= self._due:
            self._broker, self._due = broker, time.monotonic() + BEAT_S
            self._write(Heartbeat(time.time(), broker))

    def stop(self) -> None:
        self._write(Heartbeat(0.0, "unknown"))

    def _write(self, heartbeat: Heartbeat) -> None:
        with suppress(ArchiveError):  # a commit reports it
            self._archive.put([HEARTBEATS.document(self._name, heartbeat)])
