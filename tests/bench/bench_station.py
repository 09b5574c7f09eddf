"""The station's budget, and the demo's time."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from pvsoil_station.pi.site_rig import SiteRig
from pvsoil_station.posix.state import StateFolder
from tests.bench.figures import Figures
from tests.support.modbus_instruments import OnTerminal, imt
from tests.support.pipeline import Collector, resident_mb, station_process
from tests.support.portable import NOON, Wire, make_settings
from tests.support.programs import BIN
from tests.support.servers import Listener, Mosquitto, Process, wait_until
from tests.support.station import write_config

DAY = 86400


def cpu_s(pid):
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def at_real_pace(figures, folder, broker):
    write_config(folder)
    with station_process(folder, broker.url, "--start", "2025-06-15T11:00Z") as station:
        wait_until(lambda: "Connected" in station.log, "the station")
        time.sleep(3)
        before = cpu_s(station.child.pid)
        time.sleep(60)
        figures.show(
            "processor, default settings, emulator included",
            (cpu_s(station.child.pid) - before) / 0.6,
            "%",
            at_most=0.5,
        )
        figures.show("resident memory", resident_mb(station.child.pid), "MB", at_most=30)
        maps = Path(f"/proc/{station.child.pid}/maps").read_text()
        figures.show("numpy or pandas libraries loaded", maps.count("numpy") + maps.count("pandas"), at_most=0)


def over_a_year(figures, folder, broker):
    write_config(folder, "[sampling]\nsample_s = 900\nrecord_s = 900\noversample = 1\n")
    flags = ("--start", "2025-01-01T00:00Z", "--speed", "1e9")
    with Listener(broker.port, "pvsoil/+/daily") as bus, station_process(folder, broker.url, *flags) as station:

        def memory_on(date):
            wait_until(
                lambda: bus.messages and date <= bus.payloads("pvsoil/roof/daily")[-1]["date"] < "2026-02", date, 900
            )
            return resident_mb(station.child.pid)

        early, late = memory_on("2025-02-01"), memory_on("2026-01-01")
        figures.show("resident memory after a simulated year", late, "MB", at_most=30)
        figures.show("its growth after the first month", late - early, "MB", at_most=0.5)


def on_disk(figures, folder):
    rig = SiteRig(make_settings(), NOON, speed=1e9)
    with StateFolder(folder, "roof") as state, mock.patch("os.fsync", wraps=os.fsync) as fsync:
        station = rig.station(Wire(rig.clock), state)
        while rig.clock.ticks_ms() < 1000 * DAY:
            rig.pass_time(station, station.step())
    figures.show("fsyncs for each record", fsync.call_count / (station.spool.next_seq - 1), at_most=1)
    figures.show("spool for a day", station.spool.size / 1e6, "MB", at_most=1)


class CountingWire(Wire):
    """Counts MQTT's bytes in both directions, as version 3.1.1 frames them."""

    total = 0

    def _count(self, topic, payload, qos):
        size = 2 + len(topic) + 2 * qos + len(payload)
        self.total += 1 + (1 if size < 128 else 2 if size < 16384 else 3) + size + 4 * qos

    def publish(self, topic, payload, retain, qos):
        self._count(topic, payload, qos)
        taken = super().publish(topic, payload, retain, qos)
        self.published.clear()
        return taken

    def send(self, leaf, payload, retained=False):
        super().send(leaf, payload, retained)
        self._count(*self.incoming[-1][:2], 0)


def data_budget(figures, folder):
    for name, metered, limit in (("default", False, None), ("metered", True, 20)):
        settings = make_settings(mqtt={"metered": metered})
        rig = SiteRig(settings, NOON, speed=1e9)
        with StateFolder(folder / name, "roof", durable=False) as state:
            station = rig.station(wire := CountingWire(rig.clock), state)
            while rig.clock.ticks_ms() < 1000 * DAY:
                rig.pass_time(station, station.step())
            station.communicate(at_once=True)
        pings = 4 * DAY / settings.pace.intervals["keepalive_s"]
        figures.show(f"MQTT in 30 days, both directions, {name}", 30 * (wire.total + pings) / 1e6, "MB", at_most=limit)
        figures.show(f"records not delivered, {name}", station.spool.next_seq - 1 - len(wire.stored), at_most=0)


def with_rs485(figures, folder, broker):
    with OnTerminal(folder / "tty", {1: imt(900), 2: imt(855)}) as line:
        site = ["--latitude", "40", "--longitude", "1", "--broker", broker.url, "--rs485", line.port]
        subprocess.run([BIN / "pvsoil-station", "init", *site], cwd=folder, check=True, capture_output=True)
        with Process([BIN / "pvsoil-station", "run", "--state-dir", "state"], folder / "log", cwd=folder) as station:
            wait_until(lambda: "Connected" in station.log, "the station")
            time.sleep(3)
            before = cpu_s(station.child.pid)
            time.sleep(30)
            figures.show("processor, two RS-485 cells", (cpu_s(station.child.pid) - before) / 0.3, "%", at_most=0.5)
            figures.show("resident memory, two RS-485 cells", resident_mb(station.child.pid), "MB", at_most=30)


def demo(figures, folder):
    began = time.perf_counter()
    with Process([BIN / "pvsoil", "demo", "--no-browser", "--seconds", "0"], folder / "log") as process:
        wait_until(lambda: "mosquitto_sub" in process.log or process.child.poll(), "the demo")
        figures.show("demo: from its start until it is live", time.perf_counter() - began, "s", at_most=20)
        if process.child.wait():
            raise subprocess.SubprocessError(process.log)


def main():
    figures = Figures("The station, on emulated chips")
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name) / str(index) for index in range(6)]
        for folder in folders:
            folder.mkdir()
        with Mosquitto(name) as broker, Collector(name, broker.url):
            at_real_pace(figures, folders[0], broker)
            with_rs485(figures, folders[4], broker)
            over_a_year(figures, folders[1], broker)
        on_disk(figures, folders[2])
        data_budget(figures, folders[5])
        demo(figures, folders[3])
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
