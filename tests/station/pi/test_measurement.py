"""The real drivers and the real firmware, on emulated chips in good order."""

import csv
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.wiring import Wiring
from pvsoil_station.emulator.ads1115 import A0_A1, A2_A3
from tests.support.programs import need_recording
from tests.support.station import CELL, MIDNIGHT, NOON, Bench, Sky, make_settings


def test_the_hand_worked_case_comes_back_through_the_chips(tmp_path):
    sky = Sky()
    sky.values |= {"isc_ref": 0.1520, "isc_soiled": 0.1450}
    live = Bench(tmp_path, sky).sample()
    assert live["sr"] == pytest.approx(0.95065, abs=5e-5)
    assert (live["t_ref"], live["t_soiled"], live["poa"]) == pytest.approx((45, 52, 900), abs=0.2)
    assert live["flags"] == []
    assert live["calibrated"] is False


def test_a_set_ratio_comes_back_each_day_under_real_cloud(tmp_path):
    with need_recording("nrel/serf_west_1min.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["poa_irradiance__771"] and row["module_temp_1__781"]]
    zone = timezone(timedelta(hours=-7))
    times = np.array(
        [datetime.strptime(r["measured_on"], "%m/%d/%Y %H:%M").replace(tzinfo=zone).timestamp() for r in rows]
    )
    poa, t = (np.array([float(r[name]) for r in rows]) for name in ("poa_irradiance__771", "module_temp_1__781"))
    sky = Sky(lambda ms: max(0.0, float(np.interp(ms / 1000, times, poa))), soiled=0.937)

    def scene(field, ms):
        if field.startswith("t_"):
            sky.values[field] = float(np.interp(ms / 1000, times, t)) + 4 * (field == "t_soiled")
        return sky(field, ms)

    site = {"latitude": 39.74, "longitude": -105.17, "timezone": "Etc/GMT+7"}
    bench = Bench(tmp_path, scene, int(times[0]), site=site, sampling={"sample_s": 60, "oversample": 1})
    days = bench.run(int(times[-1] - times[0])).wire.payloads("daily")
    assert [day["date"] for day in days] == ["2021-04-14", "2021-04-15"]
    assert [day["sr"] for day in days] == pytest.approx([0.937] * 2, abs=0.0005)


def test_a_pair_is_read_ref_soiled_soiled_ref(tmp_path):
    sky, order = Sky(), []
    bench = Bench(tmp_path, lambda field, ms: order.append(field) or sky(field, ms), sampling={"oversample": 2})
    bench.sample()
    assert [field for field in order if "isc" in field] == ["isc_ref", "isc_soiled", "isc_soiled", "isc_ref"] * 2


def test_a_steady_fall_in_light_cancels(tmp_path):
    falling = Sky(lambda ms: 900 - 0.3 * (ms - NOON * 1000))  # read one after the other, the ratio would be 0.003 low
    assert Bench(tmp_path, falling, sampling={"oversample": 1}).sample()["sr"] == pytest.approx(0.95, abs=3e-4)


@pytest.mark.parametrize(
    ("light", "word"),
    [(20.0, "dark"), (1700.0, "saturated"), (lambda ms: 900 - 0.5 * (ms % 1000), "unsteady")],
)
def test_a_sample_that_does_not_count_says_why(tmp_path, light, word):
    live = Bench(tmp_path, Sky(light)).sample()
    assert live["sr"] is None
    assert live["pairs"]["soiled"]["rejected"] == [word]


def test_a_ratio_above_one_is_not_clamped(tmp_path):
    assert Bench(tmp_path, Sky(soiled=1.04)).sample()["sr"] == pytest.approx(1.04, abs=1e-4)


def test_the_zero_offset_is_learnt_at_night_and_kept(tmp_path):
    def ratio_in_weak_light(bench):
        bench.board.adcs["soiled"].offset_steps = 3
        bench.sky.light = 60.0
        return np.mean([bench.sample()["sr"] for _ in range(5)])

    assert ratio_in_weak_light(Bench(tmp_path / "unlearnt", Sky(soiled=0.5))) > 0.501
    bench = Bench(tmp_path / "learnt", Sky(0.0, soiled=0.5), MIDNIGHT)
    bench.board.adcs["soiled"].offset_steps = 3
    bench.run(300).restart()
    assert ratio_in_weak_light(bench) == pytest.approx(0.5, abs=3e-4)


@pytest.mark.parametrize(("time", "light"), [(NOON, 0.3), (MIDNIGHT, 5.0)])
def test_neither_a_covered_cell_nor_a_floodlight_is_taken_for_an_offset(tmp_path, time, light):
    bench = Bench(tmp_path, Sky(light), time).run(120)
    assert [channel.offset_steps for channel in bench.rig.sampler.currents.cell_channels] == [0, 0]


def test_any_number_of_pairs_each_keep_the_ratio_of_their_own_chip(tmp_path):
    ratios = {"soiled": 0.95, "a": 0.9, "b": 0.8, "c": 0.7, "d": 0.6, "flat": 0.85}
    cells = dict.fromkeys(["ref", "flat_ref", *ratios], CELL) | {"flat": CELL | {"reference": "flat_ref"}}
    bench = Bench(tmp_path, Sky(**ratios), cells=cells)
    bench.board.adcs["a"].gain = 1.01
    live = bench.sample()
    assert {name: pair["sr"] for name, pair in live["pairs"].items()} == pytest.approx(ratios, abs=1e-4)
    assert live["sr"] == live["pairs"]["soiled"]["sr"]
    assert ("live/sr_flat", str(live["pairs"]["flat"]["sr"]).encode(), True) in bench.wire.published


def test_one_dead_chip_leaves_the_other_pairs_counting(tmp_path):
    bench = Bench(tmp_path, Sky(soiled=0.95, coated=0.98), cells=dict.fromkeys(["ref", "soiled", "coated"], CELL))
    bench.board.adcs["soiled"].inputs = dict.fromkeys([A0_A1, A2_A3], lambda ms: None)
    pairs = bench.sample()["pairs"]
    assert pairs["soiled"]["rejected"] == ["sensor_fault"]
    assert pairs["coated"]["sr"] == pytest.approx(0.98, abs=1e-4)


def test_a_record_holds_the_means_spread_and_count_of_its_minute(tmp_path):
    bench = Bench(tmp_path, Sky(lambda ms: 800 + (ms // 1000 - NOON) % 60)).run(125)
    first, second = bench.wire.records
    assert (first["seq"], first["time"], first["n"], first["period_s"]) == (1, NOON, 12, 60)
    assert second["time"] == NOON + 60
    assert first["poa"] == pytest.approx(827.5, abs=0.2)
    assert first["sd_poa"] == pytest.approx(np.std(range(0, 60, 5), ddof=1), abs=0.1)
    assert "flags" not in first


def test_the_schedule_does_not_drift_and_makes_up_no_missed_turns(tmp_path):
    bench = Bench(tmp_path, sampling={"sample_s": 3, "record_s": 30, "oversample": 1}).run(1501)
    assert [record["n"] for record in bench.wire.records] == [10] * 50
    before = bench.station.live.count
    bench.clock.sleep(100)
    assert bench.run(1).station.live.count - before <= 2


def test_the_optional_sensors_reach_the_record(tmp_path):
    bench = Bench(tmp_path, rain={"pin": 17, "mm_per_tip": 0.25}, humidity={}, pm={}).run(20)
    bench.sky.values["rain"] = 0.8
    first, second = bench.run(105).wire.records
    assert (first["rain"], second["rain"]) == (0.75, 0)
    assert [first[field] for field in ("rh", "t_air", "pm2_5", "pm10")] == [63.0, 21.5, 12, 40]


def test_the_relay_shorts_the_modules_only_while_they_are_read(tmp_path):
    bench = Bench(tmp_path, relay={"pin": 23})
    assert bench.sample()["sr"] == pytest.approx(0.95, abs=1e-4)  # the emulated shunts carry nothing while it is open
    assert bench.board.output(23).value is False
    bench.board.scene = lambda *_: 1 / 0
    with pytest.raises(ZeroDivisionError):
        bench.sample()
    assert bench.board.output(23).value is False


@pytest.mark.parametrize(("isc_stc", "shunt_ohms", "range_v"), [(0.16, 1, 0.256), (1.2, 0.2, 0.512), (14, 0.01, 0.256)])
def test_the_range_is_the_smallest_that_holds_a_cloud_edge(isc_stc, shunt_ohms, range_v):
    cell = {"isc_stc": isc_stc, "alpha": 0.0005, "shunt_ohms": shunt_ohms}
    assert Wiring(make_settings(cells={"ref": cell, "soiled": cell})).converters["soiled"].range_v == range_v


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"cells": {"ref": CELL, "soiled": CELL, "coated": CELL}}, r"cells\.coated\.wiring\.select_pin is missing"),
        ({"cells": {"ref": CELL, "soiled": CELL | {"isc_stc": 9}}}, r"cells\.soiled\.shunt_ohms is missing"),
        ({"cells": {"ref": CELL, "soiled": CELL | {"shunt_ohms": 20}}}, r"Lower cells\.soiled\.shunt_ohms"),
        ({"cells": {"ref": CELL | {"wiring": {"address": 0x4A}}, "soiled": CELL}}, "partner's ADS1115"),
        ({"poa": {"address": 0x48}}, "both use the ADS1115 at 0x48"),
        ({"led": {"pin": 5}}, "both use GPIO 5"),
    ],
)
def test_wiring_that_cannot_work_is_refused(tables, message):
    with pytest.raises(UserError, match=message):
        Wiring(make_settings(**tables))
