"""Events from `pvsoil-station event`, left as files for the station to spool, whether it is running or not."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.commands import check_event
from ..core.encoding import encode
from ..core.errors import UserError
from ..core.quality import CLOCK_UNTRUSTED
from ..core.station import Station
from ..core.store import VERSION, Store
from .files import Folder

log = logging.getLogger(__name__)


def _boot() -> str | None:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None


def leave_event(inbox: Folder, kind: str, note: str | None, moment: int, trusted: bool, force: bool = False) -> None:
    """With the monotonic time, the station can place the event even if the clock is wrong now."""
    event = {"v": VERSION, "event": kind, "note": note, "time": moment, "trusted": trusted, "force": force}
    event |= {"boot": _boot(), "monotonic": time.monotonic()}
    inbox.replace(f"{time.time_ns()}-{os.urandom(4).hex()}.json", encode(event), durable=True)


class Inbox:
    def __init__(self, folder: Folder, station: Station) -> None:
        self._folder = folder
        self._station = station
        # A crash between spooling an event and removing its file must not log it twice.
        recent = station.journal.entries(max(0, station.spool.next_seq - 1000))
        self._taken = {entry["id"] for entry in recent if "id" in entry}
        self._unreadable: set[str] = set()

    def drain(self) -> None:
        with suppress(OSError):  # the spool reports the disk's faults
            for name in sorted(self._folder.names()):
                if name.endswith(".json") and name not in self._unreadable:
                    self._take(name)

    def _take(self, name: str) -> None:
        key = name.removesuffix(".json")
        if key not in self._taken:
            self._unreadable.add(name)
            try:
                Store(self._folder, name, log.warning).load(lambda event: self._log(key, event))
            except UserError as error:
                log.warning("Cannot take the event in %s: %s", name, error)
        if key in self._taken and not self._station.journal.unsaved:
            self._folder.remove(name)
            self._taken.remove(key)

    def _log(self, key: str, event: dict[str, Any]) -> None:
        check_event(event["event"], event["note"])
        clock = self._station.time
        details: dict[str, Any] | None = {"id": key, "time": int(event["time"])}
        if not event["trusted"]:
            if event["boot"] and event["boot"] == _boot():
                moment = clock.now() - round(time.monotonic() - event["monotonic"])
                details = {"id": key, "time": moment} | ({} if clock.trusted else {"flags": [CLOCK_UNTRUSTED]})
            elif clock.trusted:
                details = {"id": key, "time": int(event["time"]), "flags": [CLOCK_UNTRUSTED]}
            else:
                details = None  # it waits, or the coming correction of this boot's times would move it too
        self._unreadable.remove(key + ".json")
        if details:
            self._station.log_event(event["event"], event["note"], details, event.get("force") is True)
            self._taken.add(key)
            log.info("Logged %s", event["event"])
