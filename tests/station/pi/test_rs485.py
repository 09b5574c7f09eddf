"""RS-485 instruments, read by the real pymodbus over a real terminal or socket."""

import json
import subprocess
import sys
import time

import pytest

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import settings_from_info
from pvsoil_station.pi.rig import EmulatedRig, pi_rig
from pvsoil_station.posix import rs485
from tests.support.modbus_instruments import BehindGateway, OnTerminal, imt
from tests.support.pipeline import Collector, export
from tests.support.portable import CELL, NOON, make_settings
from tests.support.programs import BIN, run
from tests.support.servers import Process, wait_until
from tests.support.station import Bench, Sky


def sensor(unit, model="imt-si"):
    return {"sensor": {"model": model, "unit": unit}}


PAIR = {"ref": sensor(1), "soiled": sensor(2)}


def bus(port, **more):
    return {"port": port, "baud": 19200, "parity": "N", "timeout_s": 0.15} | more


@pytest.fixture(params=["terminal", "gateway"])
def line(request, tmp_path, monkeypatch):
    monkeypatch.setattr(rs485, "_RETRY_S", 0.01)
    units = {1: imt(900), 2: imt(855, -5.2)}
    with OnTerminal(tmp_path / "tty", units) if request.param == "terminal" else BehindGateway(units) as instruments:
        yield instruments


MODELS = {
    "kipp-smp": ({2: 1, 3: 0, 4: 1, 5: 9123}, 912.3),
    "kipp-smp at another scale": ({2: 1, 3: 0, 4: 0xFFFF, 5: 91}, 910),
    "kipp-smp after a power-up and an overflow": ({2: 1, 3: 0x010F, 4: 1, 5: 9123}, 912.3),
    "hukseflux-sr05": ({2: 0x0001, 3: 0x645E}, 912.3),
    "hukseflux-sr05-pv at night": ({0x1002: 0xFFFF, 0x1003: 0xFF06}, -2.5),
    "eko-ms-60s": ({2: 0x4145, 3: 0x851E}, 12.345),
    "own": ({30: 0x645E, 31: 0x0001, 40: 0x0100}, 912.3),
}
OWN = {"irradiance": {"register": 30, "type": "u32", "low_word_first": True, "scale": 0.01}}
OWN["status"] = [{"register": 40, "mask": 0xFF}]


@pytest.mark.parametrize("model", MODELS)
def test_each_model_is_decoded_and_nothing_is_ever_written(model, tmp_path):
    registers, expected = MODELS[model]
    with OnTerminal(tmp_path / "tty", {3: registers, 4: {21: 37, 27: 2}}) as line:  # 27: a failed calibration
        tables = {"rs485": bus(line.port, models={"own": OWN}), "poa": sensor(3, model.split()[0])}
        sample = pi_rig(make_settings(cells={"iq": sensor(4, "dustiq")}, **tables)).sampler.read(NOON)
    assert (sample.values, sample.faults) == (pytest.approx({"poa": expected, "sr_iq": 0.963}, abs=1e-3), {})
    assert {function for _, function, _, _ in line.requests} <= {3, 4}
    assert ("smp" in model) == ((3, 4, 2, 4) in line.requests)  # the scale and the value in one request


@pytest.mark.parametrize("bit", [4, 6, 12], ids=["converter", "calibration", "body temperature"])
def test_a_kipp_smp_that_reports_a_bad_reading_is_at_fault(bit, tmp_path):
    with OnTerminal(tmp_path / "tty", {1: imt(900), 2: imt(855), 3: {2: 1, 3: 1 << bit, 4: 0, 5: 905}}) as line:
        sample = pi_rig(make_settings(cells=PAIR, rs485=bus(line.port), poa=sensor(3, "kipp-smp"))).sampler.read(NOON)
    assert ("poa" in sample.values, "reports a fault" in sample.faults["poa"]) == (False, True)


@pytest.mark.parametrize(("echo", "pieces"), [(True, 256), (True, 8), (True, 3), (False, 2)])
def test_an_adapter_may_echo_and_may_hand_over_its_bytes_in_pieces(echo, pieces, tmp_path):
    with OnTerminal(tmp_path / "tty", {1: imt(900), 2: imt(855)}, echo, pieces) as line:
        port = rs485.Line(bus(line.port, stop_bits=1, timeout_s=30))
        assert [port.read("it", unit, 4, 0, 1) for unit in (1, 2)] == [[9000], [8550]]
        port.close()


def test_an_echo_is_not_taken_for_an_instrument(tmp_path):
    with OnTerminal(tmp_path / "tty", {2: imt(855), 3: imt(900)}, echo=True) as line:
        line.garbled.add(3)
        found = dict(rs485.scan(bus(line.port, stop_bits=1), 3))
    assert (found[1], "holds 8550" in found[2], "bad checksum" in found[3]) == (None, True, True)


def test_each_fault_is_named_spares_the_other_sensors_and_passes(line):
    line.units[3] = {2: 1, 3: 0, 4: 0, 5: 905}
    sampler = pi_rig(make_settings(cells=PAIR, rs485=bus(line.port), poa=sensor(3, "kipp-smp"))).sampler
    well = {"g_ref": 900, "t_ref": 41.5, "g_soiled": 855, "t_soiled": -5.2, "poa": 905}

    def recovers():
        wait_until(lambda: not sampler.read(NOON).flags[:1] or sampler.last.faults.keys() == {"t_soiled"}, "the mend")
        assert sampler.last.values == pytest.approx(well)

    line.units[2] = imt(855, well.update(t_soiled=44) or 44)
    recovers()
    faults = [
        (lambda: line.units.pop(2), lambda: line.units.update({2: imt(855, 44)}), "g_soiled", "unit 2 does not answer"),
        (lambda: line.units[3].update({3: 16}), lambda: line.units[3].update({3: 0}), "poa", "register 3 is 0x0010"),
        (lambda: line.units[1].update({0: 65535}), lambda: line.units[1].update({0: 9000}), "g_ref", "cannot be"),
        (lambda: line.garbled.add(1), line.garbled.clear, "g_ref", "bad checksum"),
    ]
    for begin, end, field, words in faults[: 4 if isinstance(line, OnTerminal) else 3]:
        begin()
        for _ in range(2):
            sample = sampler.read(NOON)
            assert list(sample.faults) == [field]
            assert words in sample.faults[field]
            assert {"g_ref", "g_soiled", "poa"} - set(sample.values) == {field}
            assert sample.flags == ["sensor_fault:" + field.removeprefix("g_")]
        end()
        recovers()
    line.__exit__()
    wait_until(lambda: line.port in sampler.read(NOON).faults.get("g_ref", ""), "the unplugged adapter to be named")
    assert sampler.last.values == {}
    line.__enter__()
    recovers()


def test_a_bus_that_hangs_is_not_waited_for_again(tmp_path):
    with OnTerminal(tmp_path / "tty", {}) as line:
        cells = {"ref": CELL, "soiled": CELL, "far": sensor(2)}
        rig = EmulatedRig(make_settings(cells=cells, rs485=bus(line.port)), Sky(), NOON, real_bus=True)
        rig.sampler.read(NOON)
        asked = len(line.requests)
        samples = [rig.sampler.read(NOON) for _ in range(20)]
    assert len(line.requests) - asked < 5  # which twenty samples that each waited for the bus would pass
    assert all("isc_soiled" in sample.values and list(sample.faults) == ["g_far"] for sample in samples)


@pytest.mark.parametrize(
    "cells",
    [PAIR, {"ref": CELL, "soiled": sensor(2)}, {"ref": sensor(1), "soiled": CELL}, {"soiled": sensor(2, "dustiq")}],
    ids=["both", "the soiled one", "the reference", "a ready ratio"],
)
def test_they_give_the_same_live_daily_and_recorded_ratio(cells, tmp_path):
    sky = Sky()
    sky.values |= {"g_ref": 900, "g_soiled": 855, "sr_soiled": 0.95}
    bench = Bench(tmp_path, sky, NOON + 7000, cells=cells, rs485=bus("unused"), sampling={"sample_s": 30}).run(400)
    assert bench.wire.payloads("daily")[-1]["sr"] == pytest.approx(0.95, abs=3e-4)
    assert bench.wire.payloads("live")[-1]["sr_running"] == pytest.approx(0.95, abs=3e-4)
    assert "flags" not in bench.wire.records[1]
    at_host = settings_from_info("roof", bench.wire.payloads("info")[0])
    assert [(cell.name, cell.reference) for cell in at_host.soiled] == [("soiled", "ref" if "ref" in cells else None)]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"cells": PAIR}, r"Add \[rs485\]"),
        ({"rs485": bus("p")}, "has no instrument"),
        ({"cells": PAIR | {"soiled": sensor(1)}, "rs485": bus("p")}, "both unit 1"),
        ({"cells": PAIR | {"soiled": sensor(2, "imt")}, "rs485": bus("p")}, "imt-si, "),
        ({"cells": PAIR | {"ref": sensor(1) | CELL}, "rs485": bus("p")}, "isc_stc has no effect"),
        ({"cells": PAIR, "rs485": {"port": "p"}, "poa": sensor(3, "kipp-smp")}, "rs485.baud is missing"),
        ({"cells": PAIR, "rs485": bus("p", models={"x": {"irradiance": {"adress": 1}}})}, "models.x.irradiance.adress"),
    ],
)
def test_settings_that_cannot_work_are_refused(tables, words):
    with pytest.raises(UserError, match=words):
        make_settings(**tables)


def test_two_cells_and_an_adapter_make_a_station_on_any_machine(mosquitto, tmp_path):
    def station(*words, **options):
        return run("pvsoil-station", *words, "--state-dir", "state", cwd=tmp_path, **options).stdout

    with OnTerminal(tmp_path / "tty", {1: imt(900), 5: imt(855)}) as line, Collector(tmp_path, mosquitto.url) as host:
        site = ["--latitude", "0.1", "--longitude", str(180 - time.time() % 86400 / 240), "--timezone", "UTC"]
        run(
            "pvsoil-station",
            "init",
            "--id",
            "roof",
            *site,
            "--rs485",
            line.port,
            "--broker",
            mosquitto.url,
            cwd=tmp_path,
        )
        config = tmp_path / "station.toml"
        text = config.read_text().replace("# sample_s = 5", "sample_s = 0.3").replace("# record_s = 60", "record_s = 1")
        config.write_text(text.replace('# trust = "ntp"', 'trust = "always"'))
        scanned = station("check", "--scan", 6, status=1)
        assert "unit 2         is silent, but cells.soiled.sensor" in scanned
        assert "holds 8550; it is not in the settings" in scanned
        line.units[2] = imt(855)
        with Process(
            [BIN / "pvsoil-station", "run", "--state-dir", "state"], tmp_path / "log", cwd=tmp_path
        ) as service:
            wait_until(lambda: "Connected" in service.log, "the station")
            assert json.loads(station("status", "--format", "json"))["live"]["sr"] == 0.95
            del line.units[2]
            wait_until(lambda: "g_soiled" in service.log, "the fault")
            assert "FAIL  g_soiled       the imt-si at unit 2 does not answer" in station("check", status=1)
    assert export(host.db, "records")[0]["g_soiled"] == 855


def test_what_is_not_configured_is_not_imported():
    script = """
import sys
import pvsoil_station.cli.run
from pvsoil_station.pi.rig import pi_rig
from tests.support.portable import make_settings
def loaded():
    return sorted({w for w in ("modbus", "rs485", "washer", "emulator", "adafruit") for m in sys.modules if w in m})
print(loaded())
cells = {"iq": {"sensor": {"model": "dustiq", "unit": 1}}}
pi_rig(make_settings(cells=cells, rs485={"port": "absent"}))
print(loaded())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n['modbus', 'rs485']\n"
