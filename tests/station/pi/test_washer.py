"""The automatic washer, on the emulated site, and the pump's guard in real processes."""

import os
import signal
import subprocess
import sys

import pytest

from pvsoil.collector.conditions import health_conditions
from pvsoil_station.core import sun
from pvsoil_station.emulator.site import Site
from tests.support.portable import NOON, make_settings
from tests.support.servers import wait_until
from tests.support.station import MIDNIGHT, Bench, Sky

DAY = sun.DAY_S
WASHER = {"pin": 24, "tank_pin": 25, "flow_pin": 26}
SLOW = {"sample_s": 1200, "record_s": 1200, "oversample": 1}


def bench_with(tmp_path, scene=None, time=MIDNIGHT, sampling=SLOW, **washer):
    return Bench(tmp_path, scene, time, washer=WASHER | washer, sampling=sampling)


def washes(bench):
    return [event["time"] for event in bench.wire.events if (event["event"], event["note"]) == ("wash_ref", "washer")]


def test_it_runs_once_an_hour_before_each_dawn_also_across_restarts(tmp_path):
    bench = bench_with(tmp_path, every_days=2).run(13_500)
    bench.restart()
    bench.run(5 * DAY)
    assert [(time - MIDNIGHT) // DAY for time in washes(bench)] == [0, 2, 4]
    for time in washes(bench):
        assert sun.direction(time + 3600, 40, 0)[2] == pytest.approx(0, abs=0.008)
    assert not bench.board.washer.running


def test_on_command_it_keeps_the_readings_out_until_the_glass_is_dry(tmp_path):
    bench = bench_with(tmp_path, time=NOON, sampling={"sample_s": 60}, dry_min=10).run(120)
    assert bench.command(command="wash")["ok"]
    assert "running already" in bench.command(command="wash")["message"]
    assert (bench.run(9).board.washer.running, bench.run(2).board.washer.running) == (True, False)
    bench.run(300).restart()
    assert bench.sample()["flags"] == ["washing", "unsteady"]
    assert bench.run(400).sample()["sr"] == pytest.approx(0.95, abs=1e-3)
    assert ["flags" in record for record in bench.wire.records] == [False] * 2 + [True] * 10 + [False] * 2
    assert washes(bench) == [NOON + 130]


@pytest.mark.parametrize(
    ("values", "words"),
    [({"t_ref": 2.0, "t_soiled": 4.0}, "frost"), ({"t_ref": None, "t_soiled": None}, "no temperature")],
)
def test_it_holds_off_in_frost(values, words, tmp_path):
    sky = Sky()
    sky.values |= values
    bench = bench_with(tmp_path, sky).run(DAY)
    assert words in bench.station.health()["washer"]["held"]
    assert words in bench.command(command="wash")["message"]
    assert (washes(bench), bench.board.washer.washes_left) == ([], 180)
    sky.values |= {"t_ref": 9.0, "t_soiled": 9.0}
    assert len(washes(bench.run(DAY))) == 1


@pytest.mark.parametrize(
    ("fault", "words"), [({"washes_left": 0}, "tank is empty"), ({"blocked": True}, "moved no water")]
)
def test_a_wash_that_cannot_happen_is_not_logged_and_raises_an_alert(fault, words, tmp_path):
    bench = bench_with(tmp_path)
    vars(bench.board.washer).update(fault)
    assert words in health_conditions(bench.run(DAY).station.health())["washer"]
    assert washes(bench) == []
    vars(bench.board.washer).update(washes_left=5, blocked=False)
    assert health_conditions(bench.run(DAY).station.health())["washer"] is None


def test_washes_that_miss_the_glass_are_noticed_and_those_that_work_are_not(tmp_path):
    site = Site(make_settings(washer=WASHER), "desert", 1, MIDNIGHT)
    bench = bench_with(tmp_path, site, sampling=SLOW | {"sample_s": 3600, "record_s": 3600})
    bench.board.washer.on_wash = site.spray
    for _ in range(18):
        assert bench.run(DAY).station.health()["faults"] == {}
    first, *_, last = bench.wire.payloads("daily")
    assert last["sr"] / first["sr"] == pytest.approx(site.transmission("soiled", bench.now - DAY // 2), abs=0.003)
    assert last["sr"] / first["sr"] < 0.96
    bench.board.washer.on_wash = lambda time: None
    assert "no effect" in bench.run(16 * DAY).station.health()["faults"]["washer"]


GUARDED = """
import sys, time
from pvsoil_station.pi.pump import GuardedPump

class Line:
    value = property(fset=lambda _, value: print("on" if value else "off", file=log, flush=True))

log = open(sys.argv[1], "a")
GuardedPump(Line()).run(float(sys.argv[2]))
time.sleep(100)
"""


@pytest.mark.parametrize(("blow", "seconds"), [(signal.SIGKILL, 100), (signal.SIGSTOP, 0.5)], ids=["crash", "hang"])
def test_a_crash_or_a_hang_never_leaves_the_pump_on(blow, seconds, tmp_path):
    (log := tmp_path / "pin").touch()
    with subprocess.Popen([sys.executable, "-c", GUARDED, log, str(seconds)]) as station:
        try:
            wait_until(lambda: "on" in log.read_text(), "the pump")
            os.kill(station.pid, blow)
            wait_until(lambda: log.read_text().split() == ["off", "on", "off"], "the pump to stop")
        finally:
            station.kill()
