"""Follows stations' live topics: a table in a terminal, and lines in a pipe."""

import logging
import queue
import shutil
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from pvsoil_station.core import protocol
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import Broker, guarded, make_client

from .station_view import LEAVES, StationView, screen

log = logging.getLogger(__name__)
_REDRAW_S = 0.5


def watch(broker: Broker, station: str | None, stop: threading.Event) -> None:
    if station is not None and not protocol.is_name(station):
        raise UserError(f"{station!r} cannot be a station's name, which has {protocol.NAME_RULE}.")
    heard: queue.Queue[MQTTMessage | str] = queue.Queue(10000)

    def hear(item: MQTTMessage | str) -> None:
        with suppress(queue.Full):  # the reader of a pipe has stalled; live values are not worth keeping
            heard.put_nowait(item)

    def on_connect(client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        hear(f"{broker} refused the login ({reason})" if reason.is_failure else "")
        client.subscribe([(protocol.topic(station or "+", leaf), 0) for leaf in LEAVES])

    client = make_client(broker)
    client.on_connect = guarded(on_connect)
    client.on_connect_fail = lambda *_: hear(f"Cannot reach {broker}: {sys.exception()}")
    client.on_message = lambda _client, _data, message: hear(message)
    client.loop_start()
    views: dict[str, StationView] = {}
    problem: str | None = None  # until the first attempt has ended
    terminal, drawn = sys.stdout.isatty(), 0.0
    try:
        while not stop.is_set():
            with suppress(queue.Empty):
                item = heard.get(timeout=_REDRAW_S)
                if isinstance(item, str):
                    if item and problem is None:
                        raise UserError(f"{item}. Check --broker and the login.")
                    if item and item != problem and not terminal:
                        log.warning("%s. Trying again.", item)
                    problem = item
                elif protocol.is_name(name := item.topic.split("/")[1]):
                    line = views.setdefault(name, StationView(name)).hear(item.topic.split("/")[2], bytes(item.payload))
                    if not terminal:
                        print(line, flush=True)
            if terminal and time.monotonic() - drawn >= _REDRAW_S:
                drawn = time.monotonic()
                columns, lines = shutil.get_terminal_size()
                text = [
                    problem or f"{broker}  (Ctrl-C ends)",
                    *screen([*views.values()], time.time(), columns, lines - 1),
                ]
                print("\x1b[H" + "\x1b[K\n".join(text) + "\x1b[J", flush=True)
    finally:
        client.disconnect()
        client.loop_stop()
