"""What a first build meets: Blinka on a real Pi, the wrong chip, hum, and relay boards of either kind."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pvsoil_station.pi.checks import check_sensors
from tests.support.programs import run
from tests.support.station import Bench, Sky, write_config

AS_ON_A_PI = """
import sys
sys.modules["gpiod"] = None
import pvsoil.demo.launch, pvsoil.demo.replay, pvsoil_station.cli.run
from pvsoil_station.pi import board
from pvsoil_station.pi.site_rig import SiteRig
from tests.support.portable import NOON, make_settings
print(SiteRig(make_settings(humidity={}, pm={}), NOON).sampler.read(NOON).faults)
for kind in ("I2C", "SPI"):
    try:
        board._linux_bus(kind, 99)
    except (OSError, RuntimeError) as error:
        print("99" in str(error))
print([name for name in sys.modules if name in ("board", "busio", "digitalio") or name.endswith(".pin")])
"""


@pytest.mark.parametrize("model", ["RASPBERRY_PI_4B", "RASPBERRY_PI_5"])
def test_on_a_pi_without_gpiod_the_drivers_run_and_blinka_asks_nothing(model):
    environment = os.environ | {"BLINKA_FORCEBOARD": model, "BLINKA_FORCECHIP": "BCM2XXX"}
    output = subprocess.check_output([sys.executable, "-c", AS_ON_A_PI], env=environment, text=True)
    assert output.split() == ["{}", "True", "True", "[]"]


def humming(tmp_path, hum_hz, mains_hz, hum_v=0.0005):
    bench = Bench(tmp_path, Sky(200.0), rtd={"mains_hz": mains_hz}, sampling={"sample_s": 4.993})
    for chip in bench.board.adcs.values():
        chip.hum_v, chip.hum_hz = hum_v, hum_hz
    return bench


def findings(bench, verdict):
    return [finding.text for finding in check_sensors(bench.rig) if finding.verdict == verdict]


@pytest.mark.parametrize(("hum_hz", "hum_v"), [(50, 0.0005), (60, 0.0005), (49.9, 0.002)])
def test_hum_cancels_and_check_names_it(hum_hz, hum_v, tmp_path):
    bench = humming(tmp_path, hum_hz, round(hum_hz), hum_v)
    ratios = np.array([bench.sample()["sr"] for _ in range(60)], float)
    assert ratios == pytest.approx(0.95, abs=0.95 * 0.2 * hum_v / 0.032)
    assert ratios.mean() == pytest.approx(0.95, abs=0.0005)
    text = findings(bench, "warn")[0]
    assert float(text.split(" mV")[0].split()[-1]) == pytest.approx(1000 * hum_v, rel=0.25)
    assert "It cancels" in text


def test_check_names_the_wrong_mains_frequency_and_is_silent_without_hum(tmp_path):
    assert "rtd.mains_hz" in findings(humming(tmp_path / "a", 60, 50), "warn")[0]
    assert findings(humming(tmp_path / "b", 50, 50, 0), "warn") == []


def test_an_ads1015_is_named_and_still_measures(tmp_path):
    bench = Bench(tmp_path, Sky(lambda ms: 800 + ms % 600_000 / 20_000))
    bench.board.adcs["soiled"].is_ads1015 = True
    assert ["0x48" in text and "ADS1015" in text for text in findings(bench, "FAIL")] == [True]
    assert [bench.sample()["sr"] for _ in range(60)] == pytest.approx([0.95] * 60, abs=0.0015)
    assert list(bench.station.health()["faults"]) == ["adc"]


def test_a_signal_that_is_steady_to_the_last_bit_is_not_stuck(tmp_path):
    bench = Bench(tmp_path)
    for chip in bench.board.adcs.values():
        chip._noise.next = lambda: 0.0
    bench.run(600)
    bench.sky.ratios["soiled"] = 1.0  # as at a wash
    bench.run(600)
    assert not any("flags" in record for record in bench.wire.records)


@pytest.mark.parametrize("active_low", [False, True])
def test_a_relay_board_of_either_kind_is_closed_only_for_the_reading(active_low, tmp_path):
    bench = Bench(tmp_path, relay={"pin": 23, "active_low": active_low})
    assert not bench.board.relay.on
    assert bench.sample()["sr"] == pytest.approx(0.95, abs=1e-3)
    assert not bench.board.relay.on


def test_the_emulators_climates_are_those_that_run_offers(tmp_path):
    from pvsoil_station.emulator.site import CLIMATES

    write_config(tmp_path)
    assert "{" + ",".join(sorted(CLIMATES)) + "}" in run("pvsoil-station", "run", "--help").stdout
