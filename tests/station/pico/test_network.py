"""A Pico whose DNS or NTP does not answer, under MicroPython, against servers on loopback."""

import socket
import struct
import threading
import time

import pytest

from tests.support.pico import pico
from tests.support.pipeline import Collector, export, spooled, stored
from tests.support.servers import wait_until

LATER_S = 10_000_000  # by which the NTP server is ahead of this machine


class Udp:
    """Answers each datagram with what `answer` gives, or not at all."""

    def __init__(self, answer):
        self._answer, self.heard = answer, []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self.port, self._serving = self._socket.getsockname()[1], True
        self._thread = threading.Thread(target=self._serve)

    def _serve(self):
        while self._serving:
            try:
                data, sender = self._socket.recvfrom(512)
            except TimeoutError:
                continue
            self.heard.append(data)
            if answer := self._answer(data):
                self._socket.sendto(answer, sender)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._serving = False
        self._thread.join()
        self._socket.close()


def dns(question):
    """By way of an alias, as many names are."""
    alias = b"\xc0\x0c" + struct.pack(">HHIH", 5, 1, 60, 6) + b"\x04host\x00"
    address = b"\x04host\x00" + struct.pack(">HHIH", 1, 1, 60, 4) + bytes([127, 0, 0, 1])
    return question[:2] + struct.pack(">5H", 0x8180, 1, 2, 0, 0) + question[12:] + alias + address


def ntp(question):
    return (
        bytes([0x24, 2])
        + bytes(22)
        + question[40:48]
        + bytes(8)
        + struct.pack(">II", int(time.time()) + 2208988800 + LATER_S, 0)
    )


def test_with_wifi_but_no_dns_it_samples_on_time(tmp_path):
    with (
        Udp(lambda _: None) as silent,
        pico(tmp_path, "--broker", "mqtt://broker.test", clock="", dns=silent.port) as board,
    ):
        wait_until(lambda: "DNS gives no address for broker.test" in board.log, "the look-up to be given up")
        assert board.child.poll() is None
        assert len(spooled(tmp_path)) >= 2
    assert any(b"\x04pool\x03ntp\x03org" in question for question in silent.heard)


@pytest.mark.parametrize("source", ["a named server", "the collector"])
def test_it_finds_its_broker_by_name_and_takes_the_time_from(source, mosquitto, tmp_path):
    with Udp(dns) as names, Udp(ntp) as clock, Collector(tmp_path, mosquitto.url) as collector:
        server = f"time.test:{clock.port}" if source == "a named server" else "collector"
        with pico(
            tmp_path, "--broker", f"mqtt://broker.test:{mosquitto.port}", clock=f'server = "{server}"', dns=names.port
        ):
            wait_until(lambda: stored(collector.db, "roof"), "a record")
    record = export(collector.db, "records")[0]
    assert record["flags"] == []
    made = time.mktime(time.strptime(record["time"][:10], "%Y-%m-%d"))
    assert made - time.time() == pytest.approx(LATER_S * (server != "collector"), abs=2 * 86400)
    assert bool(clock.heard) == (server != "collector")
