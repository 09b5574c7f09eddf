import re

import numpy as np
import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from pvsoil.archive import open_archive
from pvsoil.web.app import make_app
from pvsoil.web.guard import LOOPBACK_NAMES
from pvsoil.web.pool import Pool
from tests.support.pipeline import deliver, export, record
from tests.support.programs import run


def client(db, token="t"):
    return TestClient(make_app(Pool(db), None, token, list(LOOPBACK_NAMES)), "http://localhost")


def test_the_fleet_is_worst_first_and_paged(db):
    api = client(db)
    assert [row["station"] for row in api.get("/api/stations").json()] == ["yard", "roof"]
    page = api.get("/api/stations" + api.get("/api/stations?limit=1").links["next"]["url"])
    assert "next" not in page.links
    assert (page.headers["x-total-count"], page.json()[0]["loss"]) == ("2", pytest.approx(0.038, abs=0.002))
    described = api.get("/openapi.json").json()
    assert set(described["components"]["schemas"]["Headline"]["properties"]) <= set(page.json()[0])


def test_pages_read_no_raw_records(db, monkeypatch):
    monkeypatch.setattr("pvsoil.archive.sqlite.SqliteArchive.day_records", None)
    api = client(db)
    for path in ("/", "/stations/roof", "/api/stations/roof", "/api/stations/roof/live", "/metrics"):
        assert api.get(path).status_code == 200
    answer = api.get("/api/stations/roof/daily?days=10&last=2025-04-12").json()
    assert (len(answer["daily"]), [row["cause"] for row in answer["cleanings"]]) == (20, ["rain"])


def test_a_days_curves_give_the_reason_for_each_rejected_record(db):
    pair = client(db).get("/api/stations/roof/days/2025-04-29").json()["pairs"]["soiled"]
    assert (pair["rejected"][-12], pair["ratio"][-12]) == ("sensor_fault", None)
    assert (pair["rejected"][-13], pair["ratio"][-13]) == (None, pytest.approx(0.962, abs=0.001))


@pytest.mark.parametrize(
    ("path", "status"),
    [("/stations/x", 404), ("/api/stations/a'b/live", 404), ("/api/stations/roof/days/x", 422), ("/?page=0", 422),
     ("/api/stations/roof/daily?last=0001-01-01", 200), ("/api/stations/roof/days/9999-12-31", 200)],
)  # fmt: skip
def test_odd_requests_get_plain_answers(db, path, status):
    assert client(db).get(path).status_code == status


def test_metrics_leave_out_what_is_missing(db):
    families = text_string_to_metric_families(client(db).get("/metrics").text)
    values = {(s.name, s.labels.get("station")): s.value for family in families for s in family.samples}
    assert values["pvsoil_soiling_ratio", "yard"] == pytest.approx(0.823, abs=0.002)
    assert ("pvsoil_last_seen_timestamp_seconds", "yard") not in values


def test_downloads_hold_no_formula(db):
    assert ",'=1+1," in client(db).get("/api/stations/roof/events.csv").text
    assert len(client(db).get("/api/stations/roof/records.csv").text.splitlines()) == 1 + 60 * 25


def test_writes_need_the_token_and_our_own_origin_and_reads_our_own_name(db):
    def post(api, **headers):
        return api.post("/api/stations/roof/events", json={"event": "wash_ref"}, headers=headers).status_code

    api, right = client(db), {"Authorization": "Bearer t"}
    assert (post(api), post(api, Authorization="Bearer wrong"), post(client(db, None), **right)) == (401, 401, 403)
    assert (post(api, Origin="http://evil.example", **right), post(api, Origin="null", **right)) == (403, 403)
    assert post(api, Origin="http://localhost", **right) == 503  # allowed, but this server has no broker
    assert api.get("/", headers={"Host": "evil.example"}).status_code == 403


def test_an_empty_archive_and_a_new_station_say_what_to_do(tmp_path):
    with open_archive(str(tmp_path / "e.db"), create=True) as archive:
        api = client(str(tmp_path / "e.db"))
        assert "pvsoil collect" in api.get("/").text
        deliver(archive, "roof", record(1))
        assert "not analysed yet" in api.get("/stations/roof").text
        assert api.get("/api/stations/roof/daily").json()["daily"] == []


def test_the_report_is_one_file_on_its_period(db):
    page = run(
        "pvsoil", "report", "--db", db, "--station", "roof", "--start", "2025-03-01", "--end", "2025-03-31"
    ).stdout
    assert float(re.search(r"took <strong>([\d.]+)%", page)[1]) == pytest.approx(3.2, abs=0.2)
    daily = [row for row in export(db, "daily", "--station", "roof") if row["cell"] == "soiled"][:31]
    u95 = np.average([row["sr_u95"] for row in daily], weights=[row["insolation"] for row in daily])
    assert re.search(r"± ([\d.]+)%</strong>", page)[1] == f"{100 * u95:.1f}" != "0.0"
    kwh, money = (
        float(re.search(pattern, page)[1].replace(",", "")) for pattern in (r"([\d,]+) kWh", r"<strong>([\d,]+) &lt;")
    )
    assert money == pytest.approx(kwh / 10, abs=1)
    assert "<td>2025-04</td>" not in page
    assert all(word in page for word in ("coverage", "Method and uncertainty", "Cleanings", "Cell coated"))
    assert re.findall(r'(?:src|href)=(?:"|x onerror=alert\(1\)>)(?!data:)', page) == []
    assert (
        "They run from"
        in run("pvsoil", "report", "--db", db, "--station", "roof", "--start", "2030-01-01", status=2).stderr
    )
