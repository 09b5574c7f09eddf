import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, outdated
from pvsoil.archive import open_archive
from pvsoil.archive.rows import Document
from pvsoil.collector.alerts import Alerts, Patience
from tests.support.pipeline import INFO, Collector, deliver, message, record
from tests.support.servers import Listener, wait_until
from tests.support.station import NOON

ECONOMICS = {"plant_kwp": 5000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.06, "wash_cost": 500}


@pytest.fixture
def archive(tmp_path):
    with open_archive(str(tmp_path / "a.db"), create=True) as opened:
        yield opened


def changes(archive, *later_s, listening_s=10**6, works=True):
    """What a newly started collector sends when it looks at each of these times from now."""
    sent, now = [], time.time()
    catch_up(archive, outdated(archive))
    alerts = Alerts(archive, {"test": lambda notice: works and not sent.append(notice)}, Patience(), now - listening_s)
    for seconds in later_s:
        alerts.check(archive.states(), now + seconds)
    return [(notice.kind, notice.state) for notice in sent]


def test_silence_is_raised_once_and_cleared_once_across_restarts(archive):
    deliver(archive, "roof", record(1))
    assert changes(archive, 0, 800) == []
    assert changes(archive, 1000, listening_s=-500) == []  # the collector itself was away
    assert changes(archive, 1000, 2000) == [("silent", "raised")]
    assert changes(archive, 3000) == []
    assert [alert.kind for alert in views.fleet(archive, 5).rows[0].alerts] == ["silent"]
    assert changes(archive, 0, 1) == [("silent", "cleared")]


def test_a_notice_that_cannot_be_sent_waits(archive):
    deliver(archive, "roof", record(1))
    assert changes(archive, 1000, 0, works=False) == []
    assert changes(archive, 0) == [("silent", "raised"), ("silent", "cleared")]


def test_a_sensor_fault_must_last(archive):
    deliver(archive, "roof", record(1))
    archive.put([Document("health", "roof", "", json.dumps({"faults": {"t_ref": "open"}, "disk": 7}))])
    assert changes(archive, 0, 60) == []
    assert changes(archive, 0, 130, 260) == [("sensor_fault", "raised")]
    archive.put([Document("health", "roof", "", "{}")])
    assert changes(archive, 0, 130) == [("sensor_fault", "cleared")]


def test_an_overdue_reference_and_a_wash_that_pays_are_raised_and_cleared_by_washing(archive):
    def days(first, last, washes):
        loss = lambda day: 0.004 * max([0, *(wash for wash in washes if wash <= day)])  # noqa: E731
        return [record(day, NOON + 86400 * day, isc_soiled=0.1525 * (1 - loss(day))) for day in range(first, last)]

    def event(day, kind):
        return {"seq": 1000 + 10 * day + len(kind), "time": NOON + 86400 * day - 20000, "event": kind}

    info, washes = INFO | {"economics": ECONOMICS}, [7, 14, 21]
    deliver(
        archive, "roof", event(0, "calibrate"), *days(0, 45, washes), *(event(d, "wash_ref") for d in washes), info=info
    )
    assert changes(archive, 0, 1) == [("reference_wash_overdue", "raised"), ("wash_pays", "raised")]
    deliver(archive, "roof", event(45, "wash_ref"), event(45, "wash_array"), *days(45, 47, [45]), info=info)
    assert changes(archive, 0, 1) == [("reference_wash_overdue", "cleared"), ("wash_pays", "cleared")]


def test_the_collector_publishes_the_estimate_and_sends_alerts_to_mqtt_and_a_webhook(mosquitto, tmp_path):
    posts = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if len(posts) == 1 else 204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server, Listener(mosquitto.port) as bus:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = ["--webhook", f"http://127.0.0.1:{server.server_port}/hunter2", "--fault-after", "0"]
        with Collector(tmp_path, mosquitto.url, None, *flags) as collector:
            bus.publish("pvsoil/roof/info", INFO, retain=True)
            bus.publish("pvsoil/roof/health", {"faults": {"t_ref": "<!channel> open"}}, retain=True)
            bus.publish("pvsoil/roof/records", message(record(1)))
            wait_until(lambda: len(posts) == 2 and bus.payloads("pvsoil/roof/estimate"), "the alert and the estimate")
            with Listener(mosquitto.port, "pvsoil/+/estimate") as late:
                estimate = wait_until(lambda: late.payloads("pvsoil/roof/estimate"), "the retained estimate")[0]
            assert collector.stop() == 0
        server.shutdown()
        (alert,) = bus.payloads("pvsoil/roof/alert")
    assert estimate["sr"] == pytest.approx(0.95065, abs=1e-4)
    assert (alert["kind"], alert["state"], alert["message"]) == ("sensor_fault", "raised", "t_ref: <!channel> open")
    assert posts[0] == posts[1] == alert | {"text": "roof: sensor_fault raised. t_ref: &lt;!channel&gt; open"}
    assert "hunter2" not in collector.log
