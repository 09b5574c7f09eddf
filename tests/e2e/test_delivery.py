"""Nothing lost and nothing twice: real processes, and Mosquitto on its default settings."""

import random
import resource
import time

import pytest

from tests.support.pipeline import Collector, export, message, record, resident_mb, spooled, station_process, stored
from tests.support.programs import run
from tests.support.servers import Listener, wait_until
from tests.support.station import write_config

QUICK = "[sampling]\nsample_s = 60\noversample = 1\n"


def drain(tmp_path, mosquitto, collector):
    """Runs the station at its real pace until the archive holds all that the spool does."""
    with station_process(tmp_path, mosquitto.url):
        wanted = set(spooled(tmp_path / "state"))
        wait_until(lambda: time.sleep(0.3) or wanted <= set(stored(collector.db, "roof")), "the backlog", 200)
    archive = stored(collector.db, "roof")
    assert archive == spooled(tmp_path / "state")[: len(archive)]
    return archive


@pytest.mark.parametrize("kills", [9, pytest.param(150, marks=pytest.mark.soak)])
def test_every_spooled_record_arrives_once_however_the_processes_are_killed(mosquitto, tmp_path, kills):
    write_config(tmp_path, QUICK)
    chance = random.Random(kills)
    with (
        Collector(tmp_path, mosquitto.url) as collector,
        station_process(tmp_path, mosquitto.url, "--speed", "6000") as station,
        Listener(mosquitto.port, "pvsoil/+/ack") as bus,
    ):
        wait_until(lambda: bus.messages, "the first acknowledgement")
        victims = [station, collector, mosquitto] * (kills // 3)
        chance.shuffle(victims)
        for victim in victims:
            time.sleep(chance.uniform(0.05, 1))
            victim.kill()
            time.sleep(chance.uniform(0, 0.3))
            victim.start()
        station.kill()
        archive = drain(tmp_path, mosquitto, collector)
    assert [seq for _, seq, _ in archive] == list(range(1, len(archive) + 1))
    assert len(archive) > kills
    assert export(collector.db, "quarantine") == []


@pytest.mark.parametrize(
    ("absent", "count"), [("collector", 2500), ("broker", 2000), pytest.param("broker", 70000, marks=pytest.mark.soak)]
)
def test_a_long_outage_keeps_memory_flat_and_live_current_and_all_arrives(mosquitto, tmp_path, absent, count):
    write_config(tmp_path, QUICK)
    if absent == "broker":
        mosquitto.kill()

    def spool_reaches(records):
        wait_until(lambda: time.sleep(0.2) or len(spooled(tmp_path / "state")) >= records, "the spool to fill", 3000)

    with station_process(tmp_path, mosquitto.url, "--speed", "1e6") as station:
        wait_until(lambda: "is running" in station.log, "the station")
        spool_reaches(1000)
        early_mb = resident_mb(station.child.pid)
        spool_reaches(count)
        assert resident_mb(station.child.pid) - early_mb < 2
        if absent == "broker":
            mosquitto.start()
        with Listener(mosquitto.port) as bus, Collector(tmp_path, mosquitto.url) as collector:
            wait_until(lambda: any(ack["last"] >= count for ack in bus.payloads("pvsoil/roof/ack")), "the backlog", 200)
            station.kill()
            # Before the backlog was through, `live` was already past its end.
            topics = [message.topic for message in bus.messages]
            assert topics.index("pvsoil/roof/live") < topics.index("pvsoil/roof/ack") + 50
            assert bus.payloads("pvsoil/roof/live")[-1]["time"] >= spooled(tmp_path / "state")[count - 1][2]
            assert len(drain(tmp_path, mosquitto, collector)) >= count


def test_a_damaged_spool_is_reported_and_resend_rebuilds_a_lost_archive(mosquitto, tmp_path):
    write_config(tmp_path, QUICK)
    with (
        Collector(tmp_path, mosquitto.url) as collector,
        station_process(tmp_path, mosquitto.url, "--speed", "1e5") as station,
    ):
        wait_until(lambda: "is running" in station.log and len(stored(collector.db, "roof")) > 300, "some records")
        assert station.stop() == 0
    count = len(spooled(tmp_path / "state"))
    segment = min((tmp_path / "state/spool").glob("*.log"))
    data = segment.read_bytes()
    segment.write_bytes(data[:40] + b"\0\0\0" + data[43:])
    with (
        Listener(mosquitto.port) as bus,
        Collector(tmp_path, mosquitto.url, tmp_path / "new.db") as collector,
        station_process(tmp_path, mosquitto.url),
    ):
        wait_until(lambda: "online" in bus.texts("pvsoil/roof/status"), "the station")
        assert "resending" in run("pvsoil", "resend", "roof", "--broker", mosquitto.url).stdout
        wait_until(lambda: len(stored(collector.db, "roof")) >= count - 1, "the resend")
        wait_until(lambda: bus.payloads("pvsoil/roof/health")[-1]["disk"]["damaged"] == 1, "the report")
    assert stored(collector.db, "roof")[: count - 1] == spooled(tmp_path / "state")[: count - 1]


def test_a_flood_of_bad_messages_is_quarantined_and_a_good_one_stored(mosquitto, tmp_path):
    bad = [b"", b"{", b"[" * 5000, b'{"v":1}', b"\xff", b'{"v":1,"stream":"a","records":[{"time":1}]}']
    with Collector(tmp_path, mosquitto.url) as collector, Listener(mosquitto.port, "pvsoil/+/ack") as bus:
        for index in range(1100):
            bus.client.publish("pvsoil/roof/records" if index % 7 else "pvsoil/a b/records", bad[index % len(bad)])
        bus.publish("pvsoil/roof/records", message(record(1)))
        assert wait_until(lambda: bus.payloads("pvsoil/roof/ack"), "the ack") == [
            {"v": 1, "stream": "s1", "first": 1, "last": 1}
        ]
        assert collector.stop() == 0
    assert [row["seq"] for row in export(collector.db, "records")] == [1]
    rejects = export(collector.db, "quarantine")
    assert len(rejects) == 1000
    assert len({row["reason"] for row in rejects}) >= 5
    assert len(collector.log.splitlines()) < 5


def test_a_collector_on_a_full_disk_acknowledges_only_what_it_stored(mosquitto, tmp_path):
    with Collector(tmp_path, mosquitto.url) as collector, Listener(mosquitto.port, "pvsoil/+/ack") as bus:
        bus.publish("pvsoil/roof/records", message(record(1)))
        wait_until(lambda: bus.messages, "the first ack")
        unlimited = resource.prlimit(collector.child.pid, resource.RLIMIT_FSIZE, (10000, resource.RLIM_INFINITY))
        bus.publish("pvsoil/roof/records", message(record(2)))
        wait_until(lambda: "Nothing is acknowledged" in collector.log, "the report")
        resource.prlimit(collector.child.pid, resource.RLIMIT_FSIZE, unlimited)
        bus.publish("pvsoil/roof/records", message(record(3)))
        wait_until(lambda: len(bus.messages) > 1, "the next ack")
    assert [ack["first"] for ack in bus.payloads("pvsoil/roof/ack")] == [1, 3]
    assert [seq for _, seq, _ in stored(collector.db, "roof")] == [1, 3]
