"""A link that is paid for by the megabyte."""

import json
from itertools import pairwise

import pytest

from tests.support.station import MIDNIGHT, Bench

METERED = {"mqtt": {"metered": True}, "sampling": {"sample_s": 30, "oversample": 1}}


def count(bench, leaf):
    return len(bench.wire.payloads(leaf))


def test_it_sends_seldom_loses_nothing_and_is_never_silent_for_long(tmp_path):
    bench = Bench(tmp_path, time=MIDNIGHT, **METERED).run(4 * 3600)
    bench.station.communicate(at_once=True)
    assert [record["time"] for record in bench.wire.records] == list(range(MIDNIGHT, bench.now - 60, 60))
    batches = [batch["records"][-1]["time"] for batch in bench.wire.payloads("records")]
    assert {later - earlier for earlier, later in pairwise(batches[:-1])} <= {600, 660}
    assert (count(bench, "live"), count(bench, "health")) == (pytest.approx(17, abs=1), pytest.approx(5, abs=1))
    assert bench.wire.payloads("info")[0]["intervals"]["upload_s"] == 600


def test_a_command_turns_live_readings_on_for_a_quarter_of_an_hour(tmp_path):
    bench = Bench(tmp_path, **METERED).run(100)
    before = count(bench, "live")
    assert "15 minutes" in bench.command(command="live")["message"]
    assert count(bench.run(1700), "live") - before == pytest.approx(31, abs=1)


def test_an_event_goes_out_at_once(tmp_path):
    bench = Bench(tmp_path, **METERED).run(200)
    bench.command(command="event", event="wash_ref")
    assert [event["event"] for event in bench.wire.events] == ["wash_ref"]


def test_an_absent_collector_and_a_flickering_fault_cost_little(tmp_path):
    bench = Bench(tmp_path, **METERED)
    bench.wire.collecting = False
    for turn in range(120):
        bench.board.rtds["ref"].fault = "open" if turn % 2 else None
        bench.run(60)
    assert sum(len(payload) for _, payload, _ in bench.wire.published) * 360 < 20e6
    bench.wire.collecting = True
    assert len(bench.run(1000).wire.records) >= 120


def test_the_defaults_are_as_released_and_each_interval_is_a_setting(tmp_path):
    usual = Bench(tmp_path / "a").run(600)
    assert (count(usual, "live"), count(usual, "records"), count(usual, "health")) == (120, 9, 10)
    assert "intervals" not in json.dumps(usual.wire.payloads("info"))
    own = Bench(tmp_path / "b", mqtt={"live_s": 60, "health_s": 300, "upload_s": 180}).run(600)
    assert (count(own, "live"), count(own, "records"), count(own, "health")) == (10, 3, 2)
