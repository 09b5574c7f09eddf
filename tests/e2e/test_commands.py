"""Commissioning and watching a running station, as an engineer would."""

import os
import pty
import socket
import struct
import subprocess
import sys

import pytest
from pymodbus.client import ModbusTcpClient

from pvsoil_station.pi.checks import check_clock, check_ranges, check_sensors
from pvsoil_station.pi.rig import EmulatedRig
from tests.support.pipeline import Collector, export, station_process, stored
from tests.support.portable import CELL
from tests.support.programs import BIN, run
from tests.support.servers import Listener, Process, free_port, wait_until
from tests.support.station import MIDNIGHT, NOON, Sky, make_settings, write_config

BY_DAY = ("--start", "2025-06-15T12:00Z", "--climate", "desert")
QUICK = "[sampling]\nsample_s = 0.5\nrecord_s = 1\n"


def test_a_station_publishes_its_topics_takes_events_offline_and_leaves_a_will(mosquitto, tmp_path):
    write_config(tmp_path, QUICK)
    run("pvsoil-station", "event", "note", "--note", "before the start", "--state-dir", "state", cwd=tmp_path)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, Collector(tmp_path, mosquitto.url) as collector:
        systemd.bind(f"\0pvsoil-test-{os.getpid()}")
        systemd.settimeout(60)
        station = station_process(tmp_path, mosquitto.url, *BY_DAY)
        station.options["env"] = os.environ | {"NOTIFY_SOCKET": f"@pvsoil-test-{os.getpid()}"}
        with station:
            assert systemd.recv(100) == b"READY=1"
            run(
                "pvsoil-station",
                "event",
                "wash_ref",
                "--time",
                "2025-06-15T08:00Z",
                "--state-dir",
                "state",
                cwd=tmp_path,
            )
            second = ["run", "--emulate", "--broker", mosquitto.url, "--state-dir", "state"]
            assert "already running" in run("pvsoil-station", *second, status=2, cwd=tmp_path).stderr
            wait_until(
                lambda: len(stored(collector.db, "roof")) > 3 and not os.listdir(tmp_path / "state/inbox"), "records"
            )
            assert systemd.recv(100) == b"WATCHDOG=1"
            with Listener(mosquitto.port) as bus:
                wait_until(lambda: bus.texts("pvsoil/roof/records"), "more records")
                station.kill()
                wait_until(lambda: bus.texts("pvsoil/roof/status") == ["online", "offline"], "the will")
    retained = {message.topic.removeprefix("pvsoil/roof/") for message in bus.messages if message.retain}
    assert {"live", "live/sr", "live/poa", "live/flags", "status", "health", "info"} <= retained
    assert not retained & {"records", "ack"}
    assert 0.5 < float(bus.texts("pvsoil/roof/live/sr")[0]) < 1.05
    assert {(row["event"], row["note"]) for row in export(collector.db, "events")} == {
        ("note", "before the start"),
        ("wash_ref", None),
    }


def test_an_event_reaches_an_emulated_station_and_warns_of_a_folder_that_no_station_uses(mosquitto, tmp_path):
    write_config(tmp_path)
    options = {"cwd": tmp_path, "env": os.environ | {"XDG_STATE_HOME": str(tmp_path)}}
    assert "No station has run" in run("pvsoil-station", "event", "wash_ref", "--state-dir", "x", **options).stderr
    command = [BIN / "pvsoil-station", "run", "--emulate", "--broker", mosquitto.url]
    with Process(command, tmp_path / "log", **options) as station:
        wait_until(lambda: "is running" in station.log, "the station")
        assert (
            run("pvsoil-station", "event", "wash_ref", "--emulate", "--time", "2025-06-15 08:00", **options).stderr
            == ""
        )
        wait_until(lambda: "Logged wash_ref" in station.log, "the event")


@pytest.mark.parametrize(
    "words", [["pvsoil-station", "event", "wash"], ["pvsoil", "lab", "adhesion", "--rh", "100"], ["pvsoil", "x"]]
)
def test_a_wrong_flag_is_one_line(words):
    (line,) = run(*words, status=2).stderr.splitlines()
    assert words[-1] in line
    assert "--help" in line


def test_an_events_time_is_not_put_in_another_zone_when_its_settings_are_missing(tmp_path):
    event = ["event", "wash_ref", "--time", "2025-06-15 08:00", "--state-dir", "state"]
    assert "typo.toml" in run("pvsoil-station", *event, "--config", "typo.toml", status=2, cwd=tmp_path).stderr


def test_check_passes_only_with_the_whole_way_to_the_collector(mosquitto, tmp_path):
    write_config(tmp_path)
    check = ["pvsoil-station", "check", "--emulate", "--state-dir", "state", "--broker"]
    assert "FAIL  broker" in run(*check, f"mqtt://127.0.0.1:{free_port()}", status=1, cwd=tmp_path).stdout
    assert "`pvsoil collect`" in run(*check, mosquitto.url, "--timeout", "2", status=1, cwd=tmp_path).stdout
    with Collector(tmp_path, mosquitto.url):
        lines = run(*check, mosquitto.url, cwd=tmp_path).stdout.splitlines()
    assert {"isc_ref", "t_soiled", "poa", "range", "clock", "disk", "collector"} <= {line.split()[1] for line in lines}


@pytest.mark.parametrize(
    ("spoil", "verdict", "words"),
    [
        (lambda rig: rig.board.i2c(1).devices.pop(0x49), "FAIL", "0x49 on I2C bus 1 does not answer: check SDA"),
        (lambda rig: setattr(rig.board.rtds["soiled"], "fault", "open"), "FAIL", "GPIO 6 finds the PT100 open"),
        (lambda rig: rig.board.unplugged.add("isc_soiled"), "FAIL", "A2-A3 of the ADS1115 at 0x48"),
        (lambda rig: rig.board.scene.ratios.update(soiled=1.3), "warn", "clean cell is on A0-A1"),
        (lambda rig: rig.clock.move_to(MIDNIGHT * 1000), "FAIL", "sun is down"),
        (lambda rig: setattr(rig.clock, "ntp", False), "FAIL", "NTP"),
    ],
)
def test_check_says_which_wire_to_look_at(spoil, verdict, words):
    rig = EmulatedRig(make_settings(), Sky(), NOON)
    spoil(rig)
    (finding,) = [found for found in (*check_sensors(rig), *check_clock(rig)) if found.verdict != "ok"]
    assert finding.verdict == verdict
    assert words in finding.text


def test_check_warns_of_a_shunt_that_wastes_the_range():
    rig = EmulatedRig(make_settings(cells={"ref": CELL, "soiled": CELL | {"shunt_ohms": 0.05}}), Sky(), NOON)
    assert [finding.verdict for finding in check_ranges(rig)] == ["ok", "warn"]


def test_scada_reads_the_campbell_registers_and_cannot_write(mosquitto, tmp_path):
    port = free_port()
    write_config(tmp_path, f"[sampling]\nsample_s = 60\n[modbus]\nport = {port}\n")
    with Listener(mosquitto.port) as bus, station_process(tmp_path, mosquitto.url, *BY_DAY) as station:
        live = wait_until(lambda: bus.payloads("pvsoil/roof/live"), "a sample")[0]
        with ModbusTcpClient("127.0.0.1", port=port) as client:

            def read():
                words = client.read_holding_registers(0, count=18, device_id=11).registers
                return [struct.unpack(">f", struct.pack(">HH", words[i + 1], words[i]))[0] for i in range(0, 18, 2)]

            beat, loss_isc, loss, *currents_and_temperatures, g_soiled, g_ref = wait_until(
                lambda: read()[0] >= 0 and read(), "values"
            )
            assert currents_and_temperatures == pytest.approx(
                [live[k] for k in ("isc_soiled", "isc_ref", "t_soiled", "t_ref")]
            )
            assert loss == pytest.approx(100 * (1 - live["sr"]), abs=0.002)
            assert loss_isc == pytest.approx(100 * (1 - live["isc_soiled"] / live["isc_ref"]), abs=0.003)
            assert g_soiled / g_ref == pytest.approx(live["sr"], abs=2e-5)
            assert client.write_register(2, 0, device_id=11).isError()
            assert client.read_holding_registers(18, count=2, device_id=11).isError()
            wait_until(lambda: read()[0] != beat, "the heartbeat")
        assert station.stop() == 0


def test_the_station_imports_nothing_heavy():
    code = "import sys, pvsoil_station.cli.run; print({'numpy', 'pandas', 'pymodbus', 'pvsoil'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_watch_is_lines_in_a_pipe_and_a_table_in_a_terminal(mosquitto, tmp_path):
    command = [BIN / "pvsoil", "watch", "--broker", mosquitto.url]
    with Listener(mosquitto.port) as bus:
        bus.publish("pvsoil/roof/live", {"time": NOON, "sr": 0.95065, "poa": 948.0, "flags": ["\x1b[2Jx"]}, retain=True)
        bus.publish("pvsoil/roof/status", "online", retain=True)
        bus.publish("pvsoil/yard/live", {"time": 1e400, "pairs": [1], "sr": "x", "flags": 5}, retain=True)
        bus.publish("pvsoil/yard/estimate", {"sr": 0.9412, "sr_u95": 0.0061, "date": "2025-06-15"}, retain=True)
        bus.publish("pvsoil/yard/health", {"faults": {"t_ref": "open"}}, retain=True)
    with Process([*command, "roof"], tmp_path / "pipe") as piped:
        wait_until(lambda: len(piped.log.splitlines()) == 2, "two lines")
        assert piped.stop() == 0
    assert "roof live time=2025-06-15T12:00:00Z sr=0.95065 poa=948.0 flags=?[2Jx" in piped.log.splitlines()
    with Process([*command, "rooof"], tmp_path / "mistyped") as mistyped:
        assert "On this broker: roof." in wait_until(lambda: mistyped.log, "a complaint")
    ours, theirs = pty.openpty()
    with subprocess.Popen(command, stdout=theirs, env=os.environ | {"COLUMNS": "100", "LINES": "20"}) as watcher:
        shown = ""
        while not ("! yard t_ref: open" in shown and "stale" in shown and "0.941±0.006 06-15" in shown):
            shown += os.read(ours, 4096).decode()
        watcher.terminate()
    assert all(word in shown for word in ("STATION", "0.9506", "948"))
    assert "\x1b[2J" not in shown
    assert "Cannot reach" in run("pvsoil", "watch", "--broker", f"mqtt://127.0.0.1:{free_port()}", status=2).stderr
