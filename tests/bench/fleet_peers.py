"""The other processes of the fleet benchmarks: stations that publish, and the two simple subscribers to beat."""

import heapq
import json
import random
import select
import socket
import sqlite3
import sys
import time
from collections import deque

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.portable import NOON

RECORD = (
    '{{"seq":{0},"time":{1},"period_s":60,"n":12,"isc_ref":0.15{2},"isc_soiled":0.14{2},"sd_isc_ref":0.000213,'
    '"sd_isc_soiled":0.000208,"t_ref":41.25,"t_soiled":42.03,"poa":9{2}.5,"sd_poa":1.13}}'
)


def payload(first, count):
    records = ",".join(RECORD.format(seq, NOON + 60 * seq, 10 + seq % 89) for seq in range(first, first + count))
    return f'{{"v":1,"stream":"a1b2c3","records":[{records}]}}'.encode()


def _packet(kind, body):
    size, length = len(body), b""
    while size > 127:
        length, size = length + bytes([size & 127 | 128]), size >> 7
    return bytes([kind]) + length + bytes([size]) + body


def _text(text):
    return len(text).to_bytes(2, "big") + text.encode()


def publish(port, stations, messages, per_message, window, per_second=0, first_seq=1):
    """Speaks MQTT itself, because paho would be slower than what is being measured. Sends again what gets no ack."""
    link = socket.create_connection(("127.0.0.1", port))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.sendall(_packet(0x10, _text("MQTT") + b"\x04\x02\x00\x00" + _text("fleet")))
    link.sendall(_packet(0x82, b"\x00\x01" + _text("pvsoil/+/ack") + b"\x00"))
    bodies = [payload(first_seq + turn * per_message, per_message) for turn in range(-(-messages // stations))]
    waiting, sent, delays, buffer = deque(range(messages)), {}, [], b""
    retries, waits = [], {}
    began = time.perf_counter()
    while len(delays) < messages and (now := time.perf_counter()) < began + 300:
        out = []
        while waiting and len(sent) < window and (not per_second or waiting[0] < (now - began) * per_second):
            index = waiting.popleft()
            sent[index] = now
            out.append(index)
        while retries and retries[0][0] < now:
            if (index := heapq.heappop(retries)[1]) in sent:
                out.append(index)
        for index in out:  # as a station does: twice as long each time, with jitter
            waits[index] = min(24, 2 * waits.get(index, 2))
            heapq.heappush(retries, (now + waits[index] * random.uniform(1, 1.5), index))
        link.sendall(
            b"".join(_packet(0x30, _text(f"pvsoil/s{i % stations}/records") + bodies[i // stations]) for i in out)
        )
        if select.select([link], [], [], 0.005)[0]:
            *acks, buffer = (buffer + link.recv(1 << 20)).split(b"}")
            now = time.perf_counter()
            for ack in acks:
                station = int(ack[ack.rindex(b"pvsoil/s") + 8 : ack.rindex(b"/ack")])
                index = (int(ack[ack.rindex(b":") + 1 :]) - first_seq) // per_message * stations + station
                if index in sent:
                    delays.append(now - sent.pop(index))
    delays.sort()
    seconds = time.perf_counter() - began
    return {"rate": len(delays) * per_message / seconds, "p99": delays[len(delays) * 99 // 100]}


def subscribe(port, db=None):
    """Parses and acknowledges. Given `db`, it first commits each message, as the usual script does."""
    if db:
        store = sqlite3.connect(db)
        store.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE r (station, seq, json)")

    def on_message(client, _data, message):
        batch = json.loads(message.payload)
        if db:
            with store:
                store.executemany(
                    "INSERT INTO r VALUES (?,?,?)", [(message.topic, r["seq"], json.dumps(r)) for r in batch["records"]]
                )
        ack = {
            "v": 1,
            "stream": batch["stream"],
            "first": batch["records"][0]["seq"],
            "last": batch["records"][-1]["seq"],
        }
        client.publish(message.topic.replace("/records", "/ack"), json.dumps(ack))

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("pvsoil/+/records")
    client.on_subscribe = lambda *_: print("collecting", flush=True)
    client.on_message = on_message
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_forever()


if __name__ == "__main__":
    subscribe(int(sys.argv[1]), *sys.argv[2:])
