"""Runs the station on a Pico W, from the station.json that `pvsoil-station pico` writes."""

import json

import machine

from ..core.errors import UserError
from ..core.panel import Panel
from ..core.sampler import Sampler
from ..core.settings import Settings
from ..core.station import Station
from ..core.wiring import Wiring
from .clock import PicoClock
from .files import FlashFolder
from .instruments import PicoInstruments
from .link import PicoLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1
_WATCHDOG_MS = 8000
_JOIN_MS = 30000
_TURN_MS = 50


class _WiFi:
    def __init__(self, wifi: "dict[str, str]") -> None:
        import network

        self._radio = network.WLAN(network.STA_IF)
        self._radio.active(True)
        self._wifi = wifi
        self._due_ms = 0

    def up(self, ticks_ms: int) -> bool:
        if not self._radio.isconnected() and ticks_ms >= self._due_ms:
            self._due_ms = ticks_ms + _JOIN_MS
            self._radio.connect(self._wifi["ssid"], self._wifi["password"])
        return bool(self._radio.isconnected())


def _tls(broker: "dict[str, Any]") -> "Any":
    if not broker.get("ca"):
        return None
    import binascii
    import ssl

    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED  # MicroPython verifies nothing unless it is told to
    context.load_verify_locations(cadata=binascii.a2b_base64(broker["ca"]))
    return context


def run(folder: str = "") -> None:
    with open(folder + "/station.json") as file:
        config = json.load(file)
    if config["v"] > VERSION:
        raise UserError("station.json is from a newer pvsoil. Install that on the board.")
    settings = Settings(config.pop("settings"))
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    clock = PicoClock(config["utc_offset_s"], settings.tables["clock"]["trust"] == "always", watchdog.feed)
    wifi = _WiFi(config["wifi"]) if config.get("wifi") else None
    instruments = PicoInstruments(settings, clock)
    sampler = Sampler(settings, Wiring(settings, default_bus=0), instruments, clock)
    link = PicoLink(settings.id, config["broker"], _tls(config["broker"]), clock.ticks_ms, print)
    state, spool = FlashFolder(folder + "/state", watchdog.feed), FlashFolder(folder + "/spool", watchdog.feed)
    station = Station(settings, sampler, Panel(settings, instruments), clock, link, state, spool, print, 1500, 20)
    while True:
        if wifi is None or wifi.up(clock.ticks_ms()):
            clock.keep_set()
        watchdog.feed()
        clock.sleep(min(station.step(), _TURN_MS) / 1000)
