import runpy
import subprocess

import pytest

from pvsoil_station.core.wiring import Wiring
from tests.support.portable import make_settings
from tests.support.programs import BIN, ROOT, need_program

HARDWARE = ROOT / "hardware"
DRAW = runpy.run_path(str(HARDWARE / "draw.py"))


def test_the_pin_table_the_picture_and_the_budget_are_those_that_their_sources_give():
    assert (HARDWARE / "pins.md").read_text() == DRAW["pin_table"]()
    assert (HARDWARE / "wiring.svg").read_text() == DRAW["picture"]()
    assert runpy.run_path(str(HARDWARE / "error_budget.py"))["table"]() in (HARDWARE / "README.md").read_text()


def test_the_reference_build_is_the_firmwares_default():
    wiring = Wiring(make_settings())
    drawn = {part["setting"]: dict(part["wires"]) for part in DRAW["parts"]()}
    assert drawn[f"cells.soiled.wiring.address = 0x{wiring.converters['soiled'].address:X}"]["ADDR"] == "GND"
    assert drawn[f"poa.address = 0x{wiring.converters['poa'].address:X}"]["ADDR"] == "3V3"
    for name, pin in wiring.select_pins.items():
        assert drawn[f"cells.{name}.wiring.select_pin = {pin}"]["CS"] == f"GPIO{pin}"


def test_an_open_shunt_burns_neither_a_resistor_nor_the_chip():
    for network in DRAW["networks"]():
        watts, amperes = DRAW["stress"](network)
        assert watts < network["r1"][1] / 2
        assert amperes < 0.001
    assert DRAW["stress"]({"volts": 60, "r1": [1000, 0.25]}) == pytest.approx((3.56, 0.0597), rel=0.01)


@pytest.mark.parametrize("unit", sorted((HARDWARE / "systemd").iterdir()), ids=lambda path: path.name)
def test_systemd_accepts_the_unit(unit, tmp_path):
    (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/pvsoil/bin", str(BIN)))
    result = subprocess.run(
        [need_program("systemd-analyze"), "verify", tmp_path / unit.name], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stderr
    assert "WatchdogSec=" in unit.read_text()
