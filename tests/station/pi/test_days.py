"""The running and daily ratios, the calibration, and a clock that cannot be trusted."""

import json
from datetime import UTC, datetime

import pytest

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.station import CLOCK_PATIENCE_MS
from pvsoil_station.posix.inbox import Inbox
from tests.support.programs import run
from tests.support.station import CELL, MIDNIGHT, NOON, Bench, Sky, at

HOUR = 3600
COARSE = {"sample_s": 600, "record_s": 600, "oversample": 1}


def test_the_running_ratio_is_weighted_by_light_over_a_window_of_time(tmp_path):
    bench = Bench(tmp_path, Sky(800.0, soiled=0.9), sampling={"sample_s": 60, "running_s": 1200}).run(600)
    bench.sky.light, bench.sky.ratios = 200.0, {"soiled": 1.0}
    assert bench.sample(10)["sr_running"] == pytest.approx(0.92, abs=2e-4)
    bench.sky.light = 0.0
    assert bench.sample(12)["sr_running"] == pytest.approx(1.0, abs=3e-4)
    assert bench.sample(10)["sr_running"] is None


def test_the_daily_ratio_takes_only_the_noon_window_and_survives_a_restart(tmp_path):
    bench = Bench(tmp_path, Sky(soiled=0.5), NOON - 5 * HOUR, sampling=COARSE).run(3 * HOUR)
    bench.sky.light, bench.sky.ratios = 800.0, {"soiled": 0.9}
    bench.run(2 * HOUR + 1201).restart()
    bench.sky.light, bench.sky.ratios = 200.0, {"soiled": 1.0}
    (day,) = bench.run(4 * HOUR).wire.payloads("daily")
    assert (day["date"], day["n"], day["calibrated"]) == ("2025-06-15", 24, False)
    assert day["sr"] == pytest.approx((13 * 720 + 11 * 200) / (13 * 800 + 11 * 200), abs=2e-4)


@pytest.mark.parametrize(
    ("site", "start", "dates"),
    [
        ((-23.55, -46.63, "America/Sao_Paulo"), "2018-11-03T00:00-03:00", ["2018-11-03", "2018-11-04", "2018-11-05"]),
        ((-21.14, -175.2, "Pacific/Tongatapu"), "2024-02-28T00:00+13:00", ["2024-02-28", "2024-02-29", "2024-03-01"]),
        ((78.22, 15.65, "Arctic/Longyearbyen"), "2024-12-30T00:00+01:00", ["2024-12-30", "2024-12-31", "2025-01-01"]),
    ],
)
def test_each_local_day_gets_one_daily_figure(tmp_path, site, start, dates):
    polar = site[0] > 70
    table = dict(zip(("latitude", "longitude", "timezone"), site, strict=True))
    bench = Bench(tmp_path, Sky(0.0 if polar else 900.0), at(start), site=table, sampling=COARSE)
    days = bench.run(72 * HOUR).wire.payloads("daily")
    assert [day["date"] for day in days] == dates
    assert all((day["sr"] is None) == polar for day in days)


def calibrating(path, **tables):
    bench = Bench(path, Sky(soiled=1.02), NOON - 3 * HOUR, sampling=COARSE, **tables)
    assert bench.command(command="calibrate")["ok"]
    return bench


def test_calibration_waits_for_enough_good_light_and_is_kept(tmp_path):
    bench = calibrating(tmp_path)
    bench.sky.light = 10.0
    assert bench.run(3 * HOUR).sample()["calibrated"] is False
    bench.restart()
    assert bench.station.health()["calibrating"]
    bench.sky.light = 900.0
    assert bench.run(HOUR).sample()["sr"] == pytest.approx(1.0, abs=1e-4)
    assert not bench.run(2 * HOUR).station.health()["calibrating"]
    bench.sky.ratios = {"soiled": 1.02 * 0.9}
    for _ in range(2):  # with the event still in the spool's recent past, and then long after
        bench.restart()
        live = bench.sample()
        assert (live["sr"], live["calibrated"]) == (pytest.approx(0.9, abs=1e-4), True)
        bench.run(5 * 24 * HOUR)


def dirty_for_a_day(path):
    """Calibrated at 1.02, and at the next morning after a day on which dirt took 12%."""
    bench = calibrating(path).run(24 * HOUR)
    bench.sky.ratios = {"soiled": 1.02 * 0.88}
    return bench.run(24 * HOUR)


@pytest.mark.parametrize("ratio", [0.88, 0.87], ids=["nothing washed", "only the reference washed"])
def test_a_calibration_on_a_dirty_cell_is_refused_with_the_reason_until_someone_insists(tmp_path, ratio):
    bench = dirty_for_a_day(tmp_path)
    bench.sky.ratios = {"soiled": 1.02 * ratio}
    bench.command(command="calibrate")
    for _ in range(5):  # and the refusal outlasts restarts, while the spool's recent past moves on
        assert bench.run(4 * HOUR).sample()["sr"] == pytest.approx(ratio, abs=2e-4)
        assert f"soiled still gives {100 * (1 - ratio):.1f}% less" in bench.station.health()["calibration_refused"]
        bench.run(20 * HOUR).restart()
    bench.command(command="calibrate", force=True)
    assert bench.run(4 * HOUR).sample()["sr"] == pytest.approx(1, abs=2e-4)
    assert (bench.station.health()["calibration_refused"], bench.wire.events[-1]["flags"]) == (None, ["insisted"])


@pytest.mark.parametrize("ratio", [1.02, 0.97, 1.08], ids=["washed", "a weaker cell", "a weaker reference"])
def test_a_true_calibration_of_a_dirty_station_is_taken(tmp_path, ratio):
    bench = dirty_for_a_day(tmp_path)
    bench.sky.ratios = {"soiled": ratio}
    bench.command(command="calibrate")
    assert bench.run(4 * HOUR).sample()["sr"] == pytest.approx(1, abs=2e-4)


def test_the_event_command_can_insist(tmp_path):
    bench = dirty_for_a_day(tmp_path)
    moment = datetime.fromtimestamp(bench.now, UTC).isoformat()
    run("pvsoil-station", "event", "calibrate", "--force", "--time", moment, "--state-dir", tmp_path, cwd=tmp_path)
    Inbox(bench.folder.inbox, bench.station).drain()
    assert bench.run(4 * HOUR).sample()["sr"] == pytest.approx(1, abs=2e-4)


def test_calibration_is_given_up_when_the_cells_are_no_longer_clean(tmp_path):
    bench = calibrating(tmp_path)
    bench.sky.light = 10.0
    bench.run(4 * 24 * HOUR)
    bench.sky.light = 900.0
    assert bench.run(24 * HOUR).sample()["calibrated"] is False
    assert not bench.station.health()["calibrating"]


def test_correcting_a_rating_does_not_spoil_the_calibration(tmp_path):
    calibrating(tmp_path).run(6 * HOUR).folder.close()
    bench = Bench(tmp_path, Sky(soiled=1.02), NOON + 4 * HOUR, cells={"ref": CELL, "soiled": CELL | {"isc_stc": 0.15}})
    assert bench.sample()["sr"] == pytest.approx(1.0, abs=1e-4)


def test_a_save_that_is_cut_short_leaves_the_old_calibration(tmp_path, monkeypatch):
    bench = calibrating(tmp_path).run(24 * HOUR)
    before = (tmp_path / "calibration.json").read_text()

    def cut(*_):
        raise OSError(5, "Input/output error")

    bench.command(command="calibrate")
    bench.sky.light, bench.sky.ratios = 800.0, {"soiled": 1.05}
    with monkeypatch.context() as patch:
        patch.setattr("os.replace", cut)
        bench.run(6 * HOUR)
    assert (tmp_path / "calibration.json").read_text() == before
    bench.run(HOUR)
    assert json.loads((tmp_path / "calibration.json").read_text())["pairs"]["soiled"]["k"] == pytest.approx(1.05, 1e-4)


@pytest.mark.parametrize("text", ["", '{"v":1,"pairs":{"soiled":{"k":0', '{"v":1,"pairs":{"soiled":{"k":"x"}}}', "[]"])
def test_a_damaged_calibration_is_reported_and_not_used(tmp_path, caplog, text):
    caplog.set_level("INFO")
    (tmp_path / "calibration.json").write_text(text)
    assert Bench(tmp_path).sample()["calibrated"] is False
    assert "calibration.json is damaged" in caplog.text


def test_a_calibration_from_a_newer_release_is_refused(tmp_path):
    (tmp_path / "calibration.json").write_text('{"v":2}')
    with pytest.raises(UserError, match="newer pvsoil"):
        Bench(tmp_path)


def synchronise(bench):
    bench.clock.error_ms, bench.clock.ntp = 0, True


@pytest.mark.parametrize("restarts", [False, True])
def test_after_a_slow_boot_the_records_get_their_right_time(tmp_path, restarts):
    bench = Bench(tmp_path, clock_error_s=-6 * HOUR).run(605)
    bench.station.log_event("wash_ref", None)
    assert bench.wire.stored == {}
    assert "clock_untrusted" in bench.sample()["flags"]
    bench.wire.session = 0
    synchronise(bench)
    bench.run(60)
    if restarts:
        bench.restart()
    bench.wire.session = 2
    bench.run(1)
    assert [record["time"] for record in bench.wire.records] == list(range(NOON, NOON + 660, 60))
    assert bench.wire.events == [{"seq": 11, "time": NOON + 605, "event": "wash_ref"}]
    assert not any("flags" in record for record in bench.wire.records)
    bench.clock.sleep(2 * HOUR)
    assert bench.run(70).wire.payloads("daily")[0]["n"] == 12


def test_without_ntp_the_records_go_out_flagged_and_stay_out_of_the_daily_figure(tmp_path):
    bench = Bench(tmp_path, time=NOON - 3 * HOUR, clock_error_s=-60, sampling=COARSE)
    bench.run(CLOCK_PATIENCE_MS // 1000 + 5 * HOUR)
    assert len(bench.wire.records) >= 35
    assert all(record["flags"] == ["clock_untrusted"] for record in bench.wire.records)
    synchronise(bench)
    bench.run(HOUR).command(command="resend")
    bench.run(10)  # the wire checks that what was published never changes
    assert bench.wire.payloads("daily") == []


def test_records_from_a_boot_that_never_synchronised_stay_flagged(tmp_path):
    bench = Bench(tmp_path, clock_error_s=-6 * HOUR).run(185)
    bench.restart(clock_error_s=-9 * HOUR)
    synchronise(bench.run(120))
    records = bench.run(5).wire.records
    assert [("flags" in record) for record in records] == [True, True, True, False, False]
    assert records[3]["time"] == NOON + 185


def test_a_step_backwards_overwrites_nothing_and_repeats_no_day(tmp_path):
    bench = Bench(tmp_path, time=MIDNIGHT, sampling=COARSE).run(15 * HOUR)
    bench.clock.error_ms = -2 * HOUR * 1000
    records = bench.run(4 * HOUR + 1).wire.records
    assert [record["seq"] for record in records] == list(range(1, 19 * 6 + 1))
    assert [day["n"] for day in bench.wire.payloads("daily")] == [24]


def test_a_step_that_ntp_did_not_make_is_ignored(tmp_path):
    bench = Bench(tmp_path).run(60)
    bench.clock.error_ms, bench.clock.ntp = 10**9, False
    assert [record["time"] for record in bench.run(65).wire.records] == [NOON, NOON + 60]
