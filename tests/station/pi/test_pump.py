"""The pump's guard and `wash --off`, in real processes, with a file for each of the kernel's GPIO lines."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from pvsoil_station.posix.control import ask
from tests.support.programs import ROOT
from tests.support.servers import Process, free_port, wait_until
from tests.support.station import TOML

pytest.importorskip("gpiod", reason="gpiod is for Linux only")

PROGRAM = [sys.executable, "-m", "tests.support.filed_gpio"]
SETTINGS = (
    TOML.partition("[cells")[0]
    + """
[cells]
ref = {{ sensor = {{ model = "imt-si", unit = 1 }} }}
soiled = {{ sensor = {{ model = "imt-si", unit = 2 }} }}
[rs485]
port = "absent"
[washer]
pin = 24
frost_c = -60
pump_s = {seconds}
"""
)


class Pi:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "station.toml"
        self.options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": f"{ROOT}:{os.environ.get('PYTHONPATH', '')}"}}

    def level(self, pin=24):
        return (self.folder / f"gpio{pin}").read_text().split()[-1]

    def wash_off(self):
        command = [*PROGRAM, "wash", "--off", "--state-dir", "state"]
        return subprocess.run(command, capture_output=True, text=True, **self.options)

    @contextmanager
    def washing(self, seconds):
        """Gives the process ids of a station whose pump has just started, and of its guard."""
        self.config.write_text(SETTINGS.format(seconds=seconds))
        command = [*PROGRAM, "run", "--state-dir", "state", "--broker", f"mqtt://127.0.0.1:{free_port()}"]
        command = ["env", "--default-signal=QUIT", *command]  # a shell's background job inherits it ignored
        with Process(command, self.folder / "log", process_group=0, **self.options) as station:
            wait_until(lambda: "is running" in station.log, "the station")
            assert "washing the reference" in ask(self.folder / "state", "wash")
            wait_until(lambda: "high" in (self.folder / "gpio24").read_text(), "the pump")
            own = station.child.pid
            (guard,) = map(int, Path(f"/proc/{own}/task/{own}/children").read_text().split())
            handle = os.pidfd_open(guard)
            try:
                yield own, guard
            finally:
                with suppress(ProcessLookupError):
                    signal.pidfd_send_signal(handle, signal.SIGKILL)
                os.close(handle)


@pytest.fixture
def pi(tmp_path):
    return Pi(tmp_path)


BLOWS = {
    "a crash": (100, lambda station, guard: os.kill(station, signal.SIGKILL)),
    "Ctrl-Z": (2.5, lambda station, guard: os.killpg(station, signal.SIGTSTP)),
    "a stopped job": (2.5, lambda station, guard: os.killpg(station, signal.SIGSTOP)),
    "Ctrl-\\": (100, lambda station, guard: os.killpg(station, signal.SIGQUIT)),
    "a killed job": (100, lambda station, guard: os.killpg(station, signal.SIGKILL)),
    "systemd's watchdog": (100, lambda station, guard: [os.kill(each, signal.SIGABRT) for each in (guard, station)]),
    "a stopped guard": (2.5, lambda station, guard: os.kill(guard, signal.SIGSTOP)),
}
QUICK = ("a stopped job", "systemd's watchdog")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in BLOWS]
)
def test_the_pump_goes_off_after(name, pi):
    seconds, blow = BLOWS[name]
    with pi.washing(seconds) as processes:
        blow(*processes)
        wait_until(lambda: pi.level() == "low", "the pump to stop", 20)


def test_wash_answers_while_the_pump_runs_and_wash_off_stops_it(pi):
    with pi.washing(100) as (_, guard):
        held = [os.readlink(path) for path in Path(f"/proc/{guard}/fd").iterdir()]
        assert sorted(name.partition(":")[0] for name in held) == [str(pi.folder / "gpio24"), "pipe"]
        assert pi.level() == "high"
        assert (pi.wash_off().returncode, pi.level()) == (0, "low")


@pytest.mark.parametrize("edit", [("pump_s", "pump s"), pytest.param(("pin = 24", "pin = 25"), marks=pytest.mark.slow)])
def test_wash_off_finds_the_pin_of_a_killed_station_whose_settings_have_changed(edit, pi):
    with pi.washing(100) as (station, guard):
        for each in (guard, station):
            os.kill(each, signal.SIGKILL)
    pi.config.write_text(pi.config.read_text().replace(*edit))
    assert pi.level() == "high"
    assert (pi.wash_off().returncode, pi.level()) == (0, "low")


def test_wash_off_does_not_pretend_when_it_knows_no_pin(pi):
    pi.config.write_text("[washer")
    result = pi.wash_off()
    assert (result.returncode, "not valid TOML" in result.stderr) == (2, True)
