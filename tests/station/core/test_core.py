"""The core on its own. This file is in the MicroPython subset, and test_micropython.py runs it there too."""

import json
import sys

from pvsoil_station.core import sun
from pvsoil_station.core.daily import iso_date
from pvsoil_station.core.errors import SensorFault, UserError
from pvsoil_station.core.panel import Panel
from pvsoil_station.core.quality import rejections
from pvsoil_station.core.ratio import effective_irradiance, soiling_ratio
from pvsoil_station.core.running import RunningRatio
from pvsoil_station.core.sampler import Sampler
from pvsoil_station.core.spool import Reader, Spool
from pvsoil_station.core.station import Station
from pvsoil_station.core.wiring import Wiring
from pvsoil_station.emulator.chance import Noise
from pvsoil_station.emulator.clock import EmulatedClock

if sys.implementation.name == "micropython":
    from portable import CELL, NOON, MemoryFiles, Wire, make_settings
else:
    from tests.support.portable import CELL, NOON, MemoryFiles, Wire, make_settings


def refusal(action):
    try:
        action()
    except UserError as error:
        return str(error)
    return ""


def test_the_hand_worked_case():
    g_ref, g_soiled = effective_irradiance(0.1520, 45, 0.160, 0.0005), effective_irradiance(0.1450, 52, 0.160, 0.0005)
    assert round(soiling_ratio(g_soiled, g_ref), 5) == 0.95065
    assert round(soiling_ratio(g_soiled, g_ref, 0.95065), 4) == 1


def test_solar_noon_follows_the_equation_of_time():
    for noon_utc, minutes in ((1739275200, 14.2), (1762171200, -16.4)):  # 11 February and 3 November 2025
        assert abs(sun.solar_noon(sun.solar_day(noon_utc, 0), 0) - noon_utc - 60 * minutes) < 10
    assert abs(sun.direction(1750507200, 23.44, 0)[2] - 1) < 1e-4  # overhead on the tropic at the solstice


def test_dates_cross_leap_days_and_years():
    days = (0, 11016, 19782, 20088, 20089, 47541)
    dates = ["1970-01-01", "2000-02-29", "2024-02-29", "2024-12-31", "2025-01-01", "2100-03-01"]
    assert [iso_date(day) for day in days] == dates


def test_a_flag_rejects_only_the_pairs_that_it_names():
    flags = ["saturated:a", "t_fallback:ref", "sensor_fault:poa", "dark"]
    assert rejections(flags, "a", "ref") == ["saturated", "dark"]
    assert rejections(flags, "b", "ref") == ["dark"]


def test_the_running_ratio_forgets_by_time():
    running = RunningRatio(60)
    running.add(0, (720.0, 800.0))
    running.add(30000, (200.0, 200.0))
    assert abs(running.ratio(1) - 0.92) < 1e-9
    running.add(60000, None)
    assert running.ratio(1) == 1
    running.add(90000, None)
    assert running.ratio(1) is None


def test_bad_settings_name_the_key_and_the_cure():
    for alpha, cure in ((0.05, "alpha = 0.0005"), (-0.004, "coefficient of Isc")):
        cells = {"ref": CELL, "soiled": {"isc_stc": 0.16, "alpha": alpha}}
        message = refusal(lambda cells=cells: make_settings(cells=cells))
        assert "cells.soiled.alpha" in message
        assert cure in message
    assert "Did you mean sampling.sample_s?" in refusal(lambda: make_settings(sampling={"sampel_s": 5}))


def spooled(count, max_bytes=10**6):
    files = MemoryFiles()
    spool = Spool(files, max_bytes, print)
    for index in range(count):
        spool.append({"time": index})
    return files, spool


def times_in(spool):
    reader, times = Reader(spool, 0), []
    while True:
        body = reader.next()
        if body is None:
            return times
        times.append(json.loads(body)["time"])


def test_a_spool_cut_at_any_byte_keeps_what_is_intact_and_reuses_no_number():
    files, spool = spooled(5)
    spool.sent = 5
    spool.save_cursor()
    name = spool.name(1)
    data = files.files[name]
    for length in range(len(data) - 1):
        cut, reports = MemoryFiles(files.files), []
        cut.files[name] = data[:length]
        opened = Spool(cut, 10**6, reports.append)
        assert opened.next_seq > 5
        opened.append({"time": 99})
        assert times_in(opened) == list(range(data[:length].count(b"}"))) + [99]
        assert reports


def test_one_corrupt_byte_costs_at_most_its_own_record():
    files, spool = spooled(4)
    name = spool.name(1)
    data = files.files[name]
    for offset in range(len(data)):
        own = data[:offset].count(b"\n")
        for byte in (0x00, 0x0A, 0x1E, 0x31, 0xFF):
            damaged, reports = MemoryFiles(files.files), []
            damaged.files[name] = data[:offset] + bytes((byte,)) + data[offset + 1 :]
            opened = Spool(damaged, 10**6, reports.append)
            opened.append({"time": 99})
            times = times_in(opened)
            assert [time for time in times if time != own] == [time for time in (0, 1, 2, 3, 99) if time != own]
            assert own in times or reports


def test_a_lost_cursor_sends_everything_again_and_skips_ahead():
    files, spool = spooled(5)
    spool.sent = spool.acked = 5
    files.files["cursor"] = b"junk"
    files.files[spool.name(1)] = files.files[spool.name(1)].split(b"\n")[0] + b"\n"
    opened = Spool(files, 10**6, lambda message: None)
    assert (opened.stream, opened.acked) == (spool.stream, 0)
    assert opened.next_seq > 5


def test_acknowledged_records_stay_until_the_room_is_needed():
    files, spool = spooled(0, 10000)
    for index in range(1000):
        spool.append({"time": index})
        spool.acked = index + 1
        assert sum(len(data) for name, data in files.files.items() if name != "cursor") == spool.size <= 10000
    kept = times_in(spool)
    assert kept == list(range(1000 - len(kept), 1000))
    assert spool.size > 8500
    assert spool.damaged == 0


def test_a_new_spool_has_a_new_stream_and_a_newer_one_is_refused():
    assert spooled(1)[1].stream != spooled(1)[1].stream
    assert "newer pvsoil" in refusal(lambda: Spool(MemoryFiles({"v2-abc-000000000001.log": b""}), 10**6, print))


class Cells:
    """Instruments at the level of the core's ports, since the Adafruit drivers need CPython."""

    def __init__(self):
        self.noise = Noise(1)
        self.steps = [19456, 18560]  # 0.1520 and 0.1450 A
        self.t = {5: 45.0, 6: 52.0}

    def adc(self, bus, address, range_v):
        return self

    def convert(self, channel):
        return round(self.steps[channel] + self.noise.next())

    def rtd(self, pin):
        temperatures = self.t

        class Rtd:
            def read(self):
                if temperatures[pin] is None:
                    raise SensorFault("open")
                return temperatures[pin]

        return Rtd()


class Core:
    def __init__(self, time):
        self.settings = make_settings(sampling={"sample_s": 150, "record_s": 300}, poa={"enabled": False})
        self.clock, self.cells = EmulatedClock(time, lambda time: 0), Cells()
        self.wire, self.state, self.spool = Wire(self.clock), MemoryFiles(), MemoryFiles()

    def run(self, seconds, restart=False):
        if restart or not hasattr(self, "station"):
            sampler = Sampler(self.settings, Wiring(self.settings), self.cells, self.clock)
            panel = Panel(self.settings, self.cells)
            self.station = Station(self.settings, sampler, panel, self.clock, self.wire, self.state, self.spool, print)
        end_ms = self.clock.true_ms() + 1000 * seconds
        while self.clock.true_ms() < end_ms:
            wait_ms = self.station.step()
            self.clock.move_to(min(end_ms, self.clock.true_ms() + (0 if self.wire.incoming else wait_ms)))


def test_a_day_goes_from_samples_to_acknowledged_records_and_a_daily_ratio():
    core = Core(NOON - 3 * 3600)
    core.wire.collecting = False
    core.run(3 * 3600 + 1)
    core.wire.collecting = True
    core.run(3 * 3600, restart=True)
    assert [record["seq"] for record in core.wire.records] == list(range(1, 72))
    assert core.station.health()["backlog"] == 0
    assert abs(core.wire.payloads("daily")[0]["sr"] - 0.95065) < 3e-5


def test_calibration_by_command_is_kept_and_a_failed_pt100_falls_back():
    core = Core(NOON - 3 * 3600)
    core.wire.send("cmd", {"id": "a", "time": NOON - 3 * 3600, "command": "calibrate"})
    core.run(6 * 3600)
    assert core.wire.payloads("cmd/result")[0]["ok"]
    core.run(1, restart=True)
    assert abs(core.station.live.payload()["sr"] - 1) < 1e-4
    core.cells.t[6] = None
    core.run(300)
    assert core.station.live.payload()["flags"] == ["t_fallback:soiled"]


def test_times_are_corrected_when_the_clock_is_set():
    core = Core(NOON)
    core.clock.error_ms, core.clock.ntp = -6 * 3600 * 1000, False
    core.run(1000)
    core.clock.error_ms, core.clock.ntp = 0, True
    core.run(100)
    assert [(record["time"], "flags" in record) for record in core.wire.records] == [
        (NOON + 300 * index, False) for index in range(3)
    ]
