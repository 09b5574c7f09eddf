"""Asks the broker for each station's retained `info` by its name, once on each connection.

A wildcard is not enough: Mosquitto drops retained messages past its queue's length, and AWS IoT sends none to one.
"""

import time

from paho.mqtt.client import Client

from pvsoil_station.core.protocol import is_name, topic

_AT_ONCE = 5  # with our five standing subscriptions, the ten that EMQX Serverless allows a client
_PATIENCE_S = 1.0  # for an answer. A station that retained nothing gets none


class SettingsRequests:
    def __init__(self, client: Client, known: list[str]) -> None:
        self._client = client
        self._settled: set[str] = set()  # heard of or asked for
        self._known = dict.fromkeys(known)
        self._reporting: dict[str, None] = {}  # these go first
        self._asked: dict[str, float] = {}  # until when

    def reporting(self, station: str) -> None:
        if station not in self._settled and is_name(station):
            self._reporting[station] = None

    def heard(self, station: str) -> None:
        self._settled.add(station)
        if station in self._asked:
            self._asked[station] = 0

    def ask(self) -> None:
        if self._asked and max(self._asked.values()) > time.monotonic():
            return
        if self._asked:
            self._client.unsubscribe([topic(station, "info") for station in self._asked])
        self._asked = {}
        for waiting in (self._reporting, self._known):
            while waiting and len(self._asked) < _AT_ONCE:
                if (station := waiting.popitem()[0]) not in self._settled:
                    self._settled.add(station)
                    self._asked[station] = time.monotonic() + _PATIENCE_S
        if self._asked:
            self._client.subscribe([(topic(station, "info"), 0) for station in self._asked])
