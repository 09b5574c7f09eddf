"""Sends a command to a station over MQTT, and waits for its answer."""

import queue
import secrets
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from pvsoil_station.core import protocol
from pvsoil_station.core.encoding import decode_object, encode
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.broker import Broker, guarded, make_client

from ..reporting.text import printable


@dataclass(frozen=True)
class Answer:
    ok: bool
    message: str


def send_command(broker: Broker, station: str, command: Mapping[str, Any], timeout_s: float = 10) -> Answer:
    """`command` is the `cmd` payload without `v`, `id` and `time`. Raises UserError if no answer comes."""
    if not protocol.is_name(station):
        raise UserError(f"{station!r} cannot be a station's name, which has {protocol.NAME_RULE}.")
    name = secrets.token_hex(8)
    payload = encode({**command, "v": protocol.VERSION, "id": name, "time": int(time.time())})
    outcome: queue.SimpleQueue[Answer | str] = queue.SimpleQueue()

    def on_connect(client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            outcome.put(f"{broker} refused the login ({reason}). Check the user name and the password.")
        client.subscribe(protocol.topic(station, "cmd/result"), qos=1)

    def on_subscribe(client: Client, *_: Any) -> None:
        client.publish(protocol.topic(station, "cmd"), payload, qos=1)

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        result = decode_object(bytes(message.payload)) or {}
        if result.get("id") == name:
            outcome.put(Answer(result.get("ok") is True, str(result.get("message", ""))))

    client = make_client(broker)
    client.on_connect = guarded(on_connect)
    client.on_connect_fail = lambda *_: outcome.put(f"Cannot reach {broker}: {sys.exception()}.")
    client.on_subscribe = guarded(on_subscribe)
    client.on_message = guarded(on_message)
    client.loop_start()
    try:
        answer = outcome.get(timeout=timeout_s)
    except queue.Empty:
        answer = (
            f"{station} did not answer in {timeout_s:g} s. Check that it is online and this user may write its cmd."
        )
    finally:
        client.disconnect()
        client.loop_stop()
    if isinstance(answer, str):
        raise UserError(answer)
    return answer


def tell(broker: Broker, station: str, command: Mapping[str, Any]) -> str:
    """The station's answer, fit for a terminal. A refusal is a UserError."""
    answer = send_command(broker, station, command)
    if not answer.ok:
        raise UserError(f"{station}: {printable(answer.message)}")
    return f"{station}: {printable(answer.message)}"
