"""The automatic washer, on the emulated site."""

import json
from itertools import pairwise

import pytest

from pvsoil.data.conditions import health_conditions
from pvsoil_station.core import sun
from pvsoil_station.emulator.site import Site
from tests.support.portable import NOON, make_settings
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


def runs_when_powered(bench, starts, seconds):
    """The times at which the pump runs, if the station is switched on for that long at each of those times."""
    runs = []
    for start in starts:
        bench.clock.move_to(1000 * start)
        bench.restart()
        bench.board.washer.on_wash = runs.append
        bench.run(seconds)
    return runs


def test_a_flood_of_commands_gets_six_washes_a_day_with_a_rest_between_them(tmp_path):
    bench = bench_with(tmp_path, time=NOON).run(1)
    runs, answers = [], set()
    bench.board.washer.on_wash = runs.append
    for seconds in [2] * 200 + [100] * 30 + [3000] * 27 + [100] * 50:
        answers.add(bench.command(command="wash")["message"])
        bench.run(seconds)
    assert len(runs) == 12
    assert min(later - earlier for earlier, later in pairwise(runs)) == 310
    assert min(later - earlier for earlier, later in zip(runs, runs[6:], strict=False)) >= DAY
    assert "Refused: the pump rests for 5 minutes after a wash: wait 1 min" in answers
    assert "Refused: the pump has run 6 times in a day, which is its limit: wait 24 h" in answers


@pytest.mark.parametrize(("up_s", "expected"), [(20, 1), (700, 6)])
def test_restarts_that_each_find_the_dawn_of_another_day_do_not_beat_the_limits(up_s, expected, tmp_path):
    bench, dawns = bench_with(tmp_path), [MIDNIGHT + 14400 + day * DAY for day in range(12)]
    assert len(runs_when_powered(bench, dawns, up_s)) == expected
    assert "the pump" in bench.station.health()["washer"]["held"]


def test_a_station_that_has_power_for_eight_hours_a_day_still_washes_daily(tmp_path):
    mornings = [MIDNIGHT + 3 * 3600 + day * DAY for day in range(9)]
    assert len(runs_when_powered(bench_with(tmp_path), mornings, 8 * 3600)) == 9


def test_a_day_dated_next_year_does_not_stop_the_check_of_the_effect(tmp_path):
    released = {"v": 1, "last": MIDNIGHT - DAY, "day": 0, "flowed": True, "date": "2099-01-01", "ratios": [0.95]}
    (tmp_path / "washer.json").write_text(json.dumps(released))
    bench = bench_with(tmp_path, sampling=SLOW | {"sample_s": 3600, "record_s": 3600})
    assert bench.station.health()["washer"]["last"] == MIDNIGHT - DAY
    assert "no effect" in bench.run(15 * DAY).station.health()["faults"]["washer"]
