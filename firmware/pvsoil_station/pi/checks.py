"""The commissioning checks. Each yields findings that say what to look at."""

import os
import time
from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple

from ..core import protocol, sun
from ..core.encoding import decode_object, encode
from ..core.light import cell_light
from ..core.sample import Sample
from ..posix.broker import Broker
from ..posix.config import time_zone
from ..posix.files import Folder
from ..posix.link import PahoLink
from .rig import Rig

_UNITS = {"isc": "A", "t": "°C", "poa": "W/m²", "rh": "%", "rain": "mm", "pm2": "µg/m³", "pm10": "µg/m³"}
_GOOD_LIGHT_W_M2 = 100
_LEAST_RANGE_USED = 0.1


class Finding(NamedTuple):
    verdict: Literal["ok", "warn", "FAIL"]
    subject: str
    text: str


def check_sensors(rig: Rig) -> Iterator[Finding]:
    faults: dict[str, str] = {}
    for _ in range(3):  # a loose contact may pass once
        sample = rig.sampler.read(None)
        faults |= sample.faults
    for field, message in faults.items():
        yield Finding("FAIL", field, message)
    for field in rig.sampler.fields:
        if field in sample.values and field not in faults:
            yield Finding("ok", field, f"{sample.values[field]:.4g} {_UNITS[field.partition('_')[0]]}")
    yield from _check_light(rig, sample)


def _check_light(rig: Rig, sample: Sample) -> Iterator[Finding]:
    site, poa = rig.settings.site, sample.values.get("poa")
    night = sun.direction(rig.clock.wall_ms() // 1000, site.latitude, site.longitude)[2] < -0.05
    for soiled, reference in rig.settings.pairs:
        subject = f"pair {soiled.name}"
        g_soiled, g_ref = cell_light(sample.values, soiled, reference), cell_light(sample.values, reference, soiled)
        if g_soiled is None or g_ref is None:
            continue
        if g_ref < _GOOD_LIGHT_W_M2:
            yield Finding("warn", subject, "too dark to tell whether the cells are connected: check again in daylight")
        elif night:
            yield Finding("FAIL", subject, "lit while the sun is down: check the clock, latitude and longitude's sign")
        elif not 0.5 < g_soiled / g_ref < 1.1:
            cure = "check isc_stc and shunt_ohms of both, and that the clean cell is on A0-A1"
            yield Finding("warn", subject, f"ratio {g_soiled / g_ref:.3f} is unlikely: {cure}")
        elif poa and not 0.75 < g_ref / poa < 1.33:
            cure = "check isc_stc, shunt_ohms and poa.uv_per_w_m2"
            yield Finding("warn", subject, f"the reference sees {g_ref:.0f} W/m² and poa {poa:.0f}: {cure}")
        else:
            yield Finding("ok", subject, f"uncalibrated ratio {g_soiled / g_ref:.4f} at {g_ref:.0f} W/m²")


def check_ranges(rig: Rig) -> Iterator[Finding]:
    for soiled, reference in rig.settings.pairs:
        range_v = rig.wiring.converters[soiled.name].range_v
        for cell in (reference, soiled):
            volts = cell.isc_stc * rig.wiring.shunts_ohms[cell.name]
            text = f"{1000 * volts:.0f} mV in full sun, on the ±{1000 * range_v:.0f} mV range"
            if volts < _LEAST_RANGE_USED * range_v:
                yield Finding("warn", f"range {cell.name}", f"{text}: a larger shunt would resolve more")
            else:
                yield Finding("ok", f"range {cell.name}", text)


def check_clock(rig: Rig) -> Iterator[Finding]:
    site, now = rig.settings.site, rig.clock.wall_ms() // 1000
    zone = time_zone(site.timezone)
    if rig.clock.synchronised():
        yield Finding("ok", "clock", datetime.fromtimestamp(now, zone).isoformat())
    else:
        cure = 'check the way to an NTP server (timedatectl), or with a battery clock set clock.trust = "always"'
        yield Finding("FAIL", "clock", f"not synchronised: {cure}")
    noon = datetime.fromtimestamp(sun.solar_noon(sun.solar_day(now, site.longitude), site.longitude), zone)
    if site.latitude == site.longitude == 0:
        yield Finding("warn", "site", "latitude and longitude are both 0: set them in [site]")
    elif not 10 <= noon.hour < 15:
        yield Finding("warn", "site", f"solar noon at {noon:%H:%M} local time: check site.longitude and site.timezone")
    else:
        yield Finding("ok", "site", f"solar noon at {noon:%H:%M} local time")


def check_disk(folder: Folder, max_mb: float) -> Iterator[Finding]:
    try:
        folder.append("check", bytes(4096))
        folder.remove("check")
        room_mb = (folder.free_bytes() + sum(map(folder.size, folder.names()))) / 1e6
    except OSError as error:
        yield Finding("FAIL", "disk", f"cannot write in {folder.path}: {error.strerror}")
        return
    if room_mb < max_mb:
        yield Finding("warn", "disk", f"only {room_mb:.0f} MB for a spool of {max_mb:.0f} MB: lower spool.max_mb")
    else:
        yield Finding("ok", "disk", f"{folder.path} is writable, with {room_mb:.0f} MB of room")


def check_collector(broker: Broker, station: str, timeout_s: float) -> Iterator[Finding]:
    """Sends a note in a stream of its own. Only the collector's `ack` shows that the whole way works."""
    stream = "check-" + os.urandom(6).hex()
    note = {"seq": 1, "time": int(time.time()), "event": "note", "note": "pvsoil-station check"}
    payload = encode({"v": protocol.VERSION, "stream": stream, "records": [note]})
    with PahoLink(broker, station, presence=False) as link:
        if not link.wait_online(timeout_s):
            cure = "check the URL, the network, the login and the certificates"
            yield Finding("FAIL", "broker", f"{broker}: {link.problem or 'no answer'}: {cure}")
            return
        yield Finding("ok", "broker", f"connected to {broker}")
        began = time.monotonic()
        while time.monotonic() - began < timeout_s:
            link.publish(protocol.topic(station, "records"), payload, False, 1)
            link.wake.wait(min(2, timeout_s))
            if any((decode_object(ack) or {}).get("stream") == stream for _, ack, _ in link.receive()):
                yield Finding("ok", "collector", f"stored a note and answered in {time.monotonic() - began:.2f} s")
                return
    cure = f"check that `pvsoil collect` runs, and that the broker's ACL lets this user write as {station}"
    yield Finding("FAIL", "collector", f"no acknowledgement in {timeout_s:g} s: {cure}")
