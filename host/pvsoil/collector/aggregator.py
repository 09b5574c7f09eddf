"""The collector's second process: keeps the aggregates current, and publishes estimates and alerts."""

import io
import logging
import os
import pickle
import secrets
import signal
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pvsoil_station.core import protocol
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import make_client

from ..aggregates.refresh import catch_up, outdated, refresh
from ..archive import Archive, open_archive
from ..archive.rows import Document, StationState
from ..data.documents import Headline, Notice
from ..data.encoding import from_json, to_json
from .alerts import Alerts
from .sidecar import FINISH, LAST_PASS_S, Orders
from .webhook import Webhook

log = logging.getLogger(__name__)
_TURN_S = 5.0  # of aggregation between looks at the alerts
_LONGEST_GAP_S = 15.0  # between the starts of turns, during a surge
_LEASE_S = 20.0


class Aggregator:
    def __init__(self, archive: Archive, orders: Orders) -> None:
        self._archive = archive
        self._name = secrets.token_hex(4)
        self._published: dict[str, int] = {}  # a hash of each station's estimate
        self._queue: list[StationState] = []
        channels: dict[str, Callable[[Notice], bool]] = {
            "mqtt": lambda notice: self._publish(notice.station, "alert", notice, False)
        }
        if orders.webhook:
            channels["webhook"] = Webhook(orders.webhook)
        self._alerts = Alerts(archive, channels, orders.patience, time.time())
        self._client = make_client(orders.broker)
        self._client.on_connect = self._on_connect
        self._client.loop_start()

    def _on_connect(self, *_: Any) -> None:
        self._published = {}  # a restarted broker may have lost what was retained
        self._alerts.listening_since = time.time()

    def _publish(self, station: str, leaf: str, payload: object, retain: bool) -> bool:
        if not self._client.is_connected():
            return False
        with suppress(RuntimeError, ValueError):
            sent = self._client.publish(protocol.topic(station, leaf), to_json(payload), qos=1, retain=retain)
            sent.wait_for_publish(5)
            return sent.is_published()
        return False

    def _own(self, states: list[StationState]) -> list[StationState]:
        """Collectors that share an archive divide the stations among those of them that are alive."""
        if not self._archive.group:
            return states
        self._archive.put([Document("lease", "", self._name, str(time.time()))])
        leases = self._archive.keyed("lease", "")
        alive = sorted(name for name, text in leases.items() if time.time() - float(text) < _LEASE_S)
        return [state for state in states if alive[zlib.adler32(state.name.encode()) % len(alive)] == self._name]

    def turn(self, stop: threading.Event, surge: threading.Event) -> None:
        deadline = time.monotonic() + _TURN_S
        self._queue = self._queue or self._own(outdated(self._archive))
        surge.clear()
        while self._queue and time.monotonic() < deadline and not (stop.is_set() or surge.is_set()):
            refresh(self._archive, self._queue.pop(0))
        states = self._own(self._archive.states())
        if not self._client.is_connected():
            self._alerts.listening_since = time.time()
        self._alerts.check(states, time.time())
        headlines = self._archive.current("headline")
        for name in (state.name for state in states if state.seen and state.name in headlines):
            estimate = {"v": protocol.VERSION} | vars(from_json(headlines[name], Headline))
            mark = hash(tuple(estimate.values()))
            if self._published.get(name) != mark and self._publish(name, "estimate", estimate, True):
                self._published[name] = mark

    def finish(self) -> None:
        catch_up(self._archive, self._own(outdated(self._archive)), LAST_PASS_S)
        if self._archive.group:
            self._archive.put([Document("lease", "", self._name, "0")])


def _follow_parent(stop: threading.Event, surge: threading.Event) -> None:
    while message := os.read(0, 100):
        (stop if FINISH in message else surge).set()
    os._exit(0)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # the collector says when to end
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    os.nice(10)
    orders: Orders = pickle.load(io.FileIO(0, closefd=False))  # unbuffered, because more may follow at once
    stop, surge, problem = threading.Event(), threading.Event(), ""
    threading.Thread(target=_follow_parent, args=[stop, surge], daemon=True).start()
    with suppress(UserError), open_archive(orders.db) as archive:
        aggregator = Aggregator(archive, orders)
        while not stop.is_set():
            began = time.monotonic()
            try:
                aggregator.turn(stop, surge)
            except UserError as error:
                if str(error) != problem:
                    log.warning("Aggregation waits: %s", problem := str(error))
            stop.wait(min(max(1.0, time.monotonic() - began), _TURN_S))
            while surge.is_set() and time.monotonic() - began < _LONGEST_GAP_S:
                surge.clear()
                stop.wait(1)
        aggregator.finish()


if __name__ == "__main__":
    main()
