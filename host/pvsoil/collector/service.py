"""The collector's loop: read what has arrived, commit it once, acknowledge it.

It has one thread, so it cannot be alive and deaf, and the more that arrives during a commit, the more the next takes.
"""

import logging
import random
import select
import socket
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.protocol import topic
from pvsoil_station.posix.broker import Broker, guarded, make_client

from ..archive import Archive, ArchiveError
from ..data.documents import ARCHIVE, Alert
from ..data.encoding import to_json
from .alerts import UNWRITABLE, notice_of
from .archive_memo import ArchiveMemo
from .heartbeat import Pulse
from .intake import STATE_LEAVES, Intake
from .outbox import Attempt, Channel
from .settings_requests import SettingsRequests

log = logging.getLogger(__name__)
_IDLE_S = 0.2
_BUSY_MESSAGES = 800  # in that time
_LOOK_S = 2.0  # between checks that the archive is still there, while nothing is being stored
_LONGEST_RETRY_S = 8.0


class Collector:
    def __init__(self, archive: Archive, broker: Broker, live: bool = True) -> None:
        self._archive = archive
        self._broker = broker
        self._intake = Intake(archive)
        self._pulse = Pulse(archive)
        shared = f"$share/{archive.group}/" if archive.group else ""
        leaves = [leaf for leaf in ("records", *STATE_LEAVES) if live or leaf != "live"]
        # QoS 0: our own `ack` is the guarantee, and at QoS 1 Mosquitto sends only 20 at a time and drops a burst.
        # `info` is not shared, because a shared subscription gets no retained messages.
        self._topics = [(topic("+", "info"), 0), *((shared + topic("+", leaf), 0) for leaf in leaves)]
        self._heard = 0
        self._next_look = 0.0
        self._subscription: int | None = None
        self._retry = (0.0, 0.0)  # when, and after how long a wait
        self._problem: str | None = None
        self._refused: str | None = None
        self._was_online = self._was_full = False
        self._client = client = make_client(broker)
        self._settings = SettingsRequests(client, [])
        client.on_connect = guarded(self._on_connect)
        client.on_subscribe = guarded(self._on_subscribe)
        client.on_message = guarded(self._on_message)

    @property
    def failure(self) -> ArchiveError | None:
        return self._intake.failure

    def run(self, stop: threading.Event, each_turn: Callable[[bool], None]) -> None:
        """`each_turn` is called a few times a second, and told whether there is a surge."""
        self._archive.check_identity()
        next_commit = next_chores = 0.0
        heard_before = 0
        while not stop.is_set():
            wait_s = max(0.0, next_commit - time.monotonic()) if self._intake.waiting else _IDLE_S
            if self._client.socket() is None:
                self._intake.broker_lost()
                self._connect(stop)
            else:
                self._exchange(wait_s)
                self._settings.ask()
            if self._intake.waiting and (self._intake.full or time.monotonic() >= next_commit):
                self._commit()
                next_commit = time.monotonic() + max(self._archive.commit_gap_s, _IDLE_S * bool(self._intake.failure))
            if time.monotonic() >= next_chores:
                next_chores = time.monotonic() + _IDLE_S
                self._chores()
                each_turn(self._heard - heard_before > _BUSY_MESSAGES or self._was_full)
                heard_before, self._was_full = self._heard, False
        if self._intake.waiting:
            self._commit()
        self._pulse.stop()
        self._client.disconnect()

    def last_notice(self, reason: str, channels: Iterable[Channel]) -> None:
        """For when the archive is gone, and the aggregator with it."""
        alert = Alert(UNWRITABLE, int(time.time()), reason)
        notice = notice_of(ARCHIVE, alert, "raised", time.time())
        ArchiveMemo(self._client).keep(alert)
        self._client.publish(topic(ARCHIVE, "alert"), to_json(notice))
        self._client.disconnect()
        for channel in channels:
            Attempt(channel, notice).outcome()

    def _connect(self, stop: threading.Event) -> None:
        if self._refused and not self._was_online:
            raise UserError(f"{self._broker} refused the login ({self._refused}). Check --username and the password.")
        if time.monotonic() < self._retry[0]:
            stop.wait(min(_IDLE_S, self._retry[0] - time.monotonic()))
            return
        wait_s = min(_LONGEST_RETRY_S, 2 * self._retry[1] or 0.25)
        self._retry = (time.monotonic() + wait_s * random.uniform(0.5, 1), wait_s)
        try:
            self._client.reconnect()
            sock: Any = self._client.socket()
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            problem = self._refused and f"it refused the login ({self._refused})"
        except (OSError, AttributeError) as error:  # AttributeError: the socket has closed again already
            problem = str(error)
        if problem and problem != self._problem:
            log.warning("No connection to %s: %s. Trying again.", self._broker, problem)
            self._problem = problem

    def _exchange(self, wait_s: float) -> None:
        sock: Any = self._client.socket()
        buffered = hasattr(sock, "pending") and sock.pending()  # by TLS, where select cannot see it
        readable, writable, _ = select.select([sock], [sock] * self._client.want_write(), [], 0 if buffered else wait_s)
        if writable:
            self._client.loop_write()
        heard = -1
        for _ in range(10_000 if readable or buffered else 0):
            if heard == self._heard or self._intake.full:
                break
            heard = self._heard
            self._client.loop_read()

    def _commit(self) -> None:
        self._was_full |= self._intake.full
        acks = self._intake.commit()
        sock: Any = self._client.socket()
        corked = len(acks) > 1 and sock is not None and hasattr(socket, "TCP_CORK")
        if corked:  # many small acknowledgements leave as a few packets
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
        for name, payload in acks:
            self._client.publish(name, payload)
        if corked and self._client.socket() is not None:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)

    def _chores(self) -> None:
        self._client.loop_misc()
        self._intake.save_states()
        tried = self._was_online or self._problem
        self._pulse.beat("up" if self._client.is_connected() else "down" if tried else "unknown")
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_S
            self._archive.check_identity()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self._refused = str(reason) if reason.is_failure else None
        if not self._refused:
            self._subscription = client.subscribe(self._topics)[1]
            self._settings = SettingsRequests(client, self._intake.known_stations)

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: Any, _properties: Any) -> None:
        if mid == self._subscription:
            if any(reason.is_failure for reason in reasons):
                log.warning("%s refused a subscription: check its ACL.", self._broker)
            self._subscription, self._retry, self._problem, self._was_online = None, (0.0, 0.0), None, True
            log.info("Now collecting from %s into %s", self._broker, self._archive)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._heard += 1
        _, station, leaf = message.topic.split("/", 2)
        if leaf == "records":
            self._settings.reporting(station)
        elif leaf == "info":
            self._settings.heard(station)
        self._intake.hear(station, leaf, bytes(message.payload))
