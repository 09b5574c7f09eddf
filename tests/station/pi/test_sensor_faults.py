"""Every fault is flagged, stays out of the ratio, never hangs, and clears without a restart."""

import pytest

from pvsoil_station.emulator.ads1115 import A0_A1, A2_A3
from tests.support.station import NOON, Bench, Sky


def drifting_sky():
    return Sky(lambda ms: 700 + 0.001 * (ms - NOON * 1000) % 200)


def change(target, name, broken):
    def apply(board):
        part = target(board)
        before = getattr(part, name)
        setattr(part, name, broken(board) if callable(broken) else broken)
        return lambda: setattr(part, name, before)

    return apply


def adc(board):
    return board.adcs["soiled"]


def reading(board, mux, volts):
    return adc(board).inputs | {mux: volts}


CURRENT_FAULTS = {
    "bus reads 0x00": (change(lambda b: b.i2c(1), "fault", "low"), "never finishes"),
    "bus reads 0xFF": (change(lambda b: b.i2c(1), "fault", "high"), "all ones"),
    "bus raises": (change(lambda b: b.i2c(1), "fault", "error"), "does not answer"),
    "chip is gone": (change(lambda b: b.i2c(1), "devices", {}), "does not answer"),
    "chip resets": (change(adc, "resets_while_converting", True), "lost its settings"),
    "saturation": (change(adc, "inputs", lambda b: reading(b, A2_A3, lambda ms: 0.6)), "end of its range"),
    "leads swapped": (change(adc, "inputs", lambda b: reading(b, A0_A1, lambda ms: -0.1)), "swap"),
    "loose contact": (change(adc, "inputs", lambda b: reading(b, A2_A3, lambda ms: 0.1 * (ms % 3 > 0))), "jumps"),
    "soiled unplugged": (change(lambda b: b, "unplugged", {"isc_soiled"}), "plugged in"),
    "ref unplugged": (change(lambda b: b, "unplugged", {"isc_ref"}), "plugged in"),
    "both unplugged": (change(lambda b: b, "unplugged", {"isc_ref", "isc_soiled"}), "plugged in"),
    "stuck code": (change(adc, "stuck", {A2_A3: 12000}), "stuck"),
    "both PT100s dead": (change(lambda b: b.spi(), "fault", "low"), "does not answer"),
    "SPI reads 0xFF": (change(lambda b: b.spi(), "fault", "high"), "does not answer"),
    "SPI raises": (change(lambda b: b.spi(), "fault", "error"), "SPI"),
}


@pytest.mark.parametrize("name", CURRENT_FAULTS)
def test_a_fault_is_flagged_kept_out_of_the_ratio_and_recovered_from(tmp_path, name):
    apply, advice = CURRENT_FAULTS[name]
    bench = Bench(tmp_path, drifting_sky()).run(60)
    mend = apply(bench.board)
    live = bench.sample(5 if name == "stuck code" else 3)
    assert live["sr"] is None
    assert set(live["pairs"]["soiled"]["rejected"]) & {"sensor_fault", "saturated"}
    assert advice in str(bench.wire.payloads("health")[-1]["faults"])
    bench.run(NOON + 120 - bench.now)
    mend()
    assert bench.sample(2)["sr"] == pytest.approx(0.95, abs=1e-4)
    bench.run(115)
    assert bench.station.health()["ok"]
    assert [("flags" in record, record["n"]) for record in bench.wire.records[:3]] == [
        (False, 12),
        (True, 12),
        (False, 12),
    ]
    bench.clock.sleep(7200)
    day = bench.run(70).wire.payloads("daily")[0]
    assert day["sr"] == pytest.approx(0.95, abs=1e-4)


def test_a_chip_that_is_missing_at_the_start_is_found_later(tmp_path):
    bench = Bench(tmp_path)
    bench.board.i2c(1).fault = bench.board.spi().fault = "error"
    live = bench.sample()
    assert [live[field] for field in ("isc_ref", "isc_soiled", "t_ref", "poa", "sr")] == [None] * 5
    assert ("live/isc_ref", b"null", True) in bench.wire.published
    bench.board.i2c(1).fault = bench.board.spi().fault = None
    assert bench.sample()["sr"] == pytest.approx(0.95, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "advice"), [("open", "open"), ("short", "shorted"), ("grounded", "ground"), ("overvoltage", "voltage")]
)
def test_a_failed_pt100_falls_back_to_its_partner(tmp_path, fault, advice):
    bench = Bench(tmp_path)
    bench.sky.values["t_soiled"] = 45.0
    bench.sample()
    bench.board.rtds["soiled"].fault = fault
    live = bench.sample()
    assert (live["t_soiled"], live["flags"]) == (None, ["t_fallback:soiled"])
    assert live["sr"] == pytest.approx(0.95, abs=1e-4)
    assert advice in bench.station.health()["faults"]["t_soiled"]
    assert not bench.board.rtds["soiled"].biased
    bench.board.rtds["soiled"].fault = None
    assert bench.sample()["t_soiled"] == pytest.approx(45, abs=0.1)


def test_a_reset_max31865_is_flagged_and_gets_its_settings_back(tmp_path):
    bench = Bench(tmp_path)
    bench.sample()
    bench.board.rtds["ref"].reset()
    assert bench.sample()["flags"] == ["t_fallback:ref"]
    live = bench.sample()
    assert live["flags"] == []
    assert live["t_ref"] == pytest.approx(45, abs=0.1)  # in 2-wire mode the lead would add 1.3 K


def test_the_bias_is_switched_off_when_a_read_raises(tmp_path):
    bench = Bench(tmp_path)
    chip = bench.board.rtds["ref"]
    readings = iter([None])

    def fail_once(_ms):
        for _ in readings:
            raise OSError(5, "Input/output error")
        return 45.0

    chip.temperature = fail_once
    assert bench.sample()["flags"] == ["t_fallback:ref"]
    assert not chip.biased


def test_a_stuck_pt100_is_noticed_once_its_partner_has_moved(tmp_path):
    bench = Bench(tmp_path)
    bench.sample()
    bench.board.rtds["soiled"].fault = "stuck"
    for step in range(12):
        bench.sky.values |= {"t_ref": 45 - 0.4 * step, "t_soiled": 52 - 0.4 * step}
        live = bench.sample()
    assert live["flags"] == ["t_fallback:soiled"]
    bench.board.rtds["soiled"].fault = None
    assert bench.sample()["flags"] == []


def test_temperatures_too_far_apart_stop_the_ratio(tmp_path):
    bench = Bench(tmp_path)
    bench.sky.values["t_soiled"] = -27.0
    assert bench.sample()["pairs"]["soiled"]["rejected"] == ["sensor_fault"]


def test_a_wholly_frozen_chip_is_noticed(tmp_path):
    bench = Bench(tmp_path, drifting_sky())
    bench.board.adcs["soiled"].stuck = {A0_A1: 18000, A2_A3: 17000}
    assert bench.sample(13)["pairs"]["soiled"]["rejected"] == ["sensor_fault"]


def test_steady_light_is_not_taken_for_a_stuck_value(tmp_path):
    bench = Bench(tmp_path).run(900)
    assert not any("flags" in record for record in bench.wire.records)


def test_an_unplugged_cell_stays_a_fault_through_the_night(tmp_path):
    bench = Bench(tmp_path)
    bench.board.unplugged = {"isc_soiled"}
    bench.sample()
    bench.sky.light = 0.0
    bench.sample(3)
    assert list(bench.station.health()["faults"]) == ["isc_soiled"]


@pytest.mark.parametrize(("field", "name"), [("poa", "poa"), ("rh", "rh"), ("pm10", "pm")])
def test_a_failed_weather_sensor_leaves_the_ratio_alone(tmp_path, field, name):
    bench = Bench(tmp_path, humidity={}, pm={})
    bench.sky.values[field] = None
    live = bench.sample()
    assert (live[field], live["flags"]) == (None, [f"sensor_fault:{name}"])
    assert live["sr"] == pytest.approx(0.95, abs=1e-4)
    bench.sky.values[field] = 70.0
    assert bench.sample()[field] == pytest.approx(70, abs=0.1)


def test_a_signal_that_stands_still_is_stuck_but_not_because_its_partner_was_washed(tmp_path):
    bench = Bench(tmp_path).run(60)
    bench.sky.ratios = {"soiled": 1.0}
    assert bench.sample(5)["sr"] == pytest.approx(1, abs=1e-4)
    bench.sky.values["isc_soiled"] = 0.14
    for light in range(900, 840, -10):
        bench.sky.light = light
        live = bench.sample()
    assert live["flags"] == ["sensor_fault:soiled"]
