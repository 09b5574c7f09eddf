import ssl

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from pvsoil.archive import open_archive
from pvsoil.data.live import live_stale_s
from tests.host.web.conftest import client
from tests.support.pipeline import Server, deliver, record
from tests.support.programs import run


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


def test_a_days_ratio_comes_with_its_calibration(db):
    curves = {name: client(db).get(f"/api/stations/{name}/days/2025-04-29").json() for name in ("roof", "yard")}
    assert curves["roof"]["pairs"]["coated"]["k"] == pytest.approx(0.99, abs=1e-4)
    assert curves["yard"]["pairs"]["soiled"]["k"] is None


READ = ("/", "/stations/roof", "/stations/roof/report", "/api/stations", "/api/stations/roof/log", "/api/plants",
        "/api/stations/roof/daily.csv", "/metrics", "/stations/nobody")  # fmt: skip


def test_with_a_login_nothing_is_read_without_a_token_and_the_reading_token_writes_nothing(db):
    api = client(db, read_token="r")
    assert {api.get(path).status_code for path in READ} == {401}
    assert "yard" not in api.get("/").text
    assert api.get("/static/page.js").status_code == 200
    assert api.post("/api/login", json={"token": "wrong"}).status_code == 401
    assert api.get("/metrics", headers={"Authorization": "Bearer r"}).status_code == 200
    cookie = api.post("/api/login", json={"token": "r"}).headers["set-cookie"]
    assert all(word in cookie for word in ("HttpOnly", "Max-Age", "SameSite"))
    assert [api.get(path).status_code for path in READ] == [200] * 8 + [404]
    assert api.post("/api/stations/roof/log", json={"event": "wash_ref"}).status_code == 401
    api.post("/api/logout")
    assert api.get("/").status_code == 401


def test_a_sign_in_outlasts_a_restart_but_not_a_change_of_token_and_is_no_use_to_other_sites(db):
    def post(token, **headers):
        api = client(db, token)
        api.cookies = first.cookies
        return api.post("/api/stations/roof/log", json={"event": "wash_ref"}, headers=headers).status_code

    first = client(db)
    first.post("/api/login", json={"token": "t"})
    assert (post("t"), post("new"), post("t", Origin="http://evil.example")) == (200, 401, 403)


@pytest.mark.slow
def test_serve_speaks_tls_and_names_a_key_that_does_not_fit(db, tmp_path):
    run("pvsoil", "install", "--root", tmp_path, "--name", "127.0.0.1")
    folder = next(tmp_path.rglob("broker.crt")).parent
    with Server(tmp_path, db, "--tls-cert", folder / "broker.crt", "--tls-key", folder / "broker.key") as server:
        trusted = ssl.create_default_context(cafile=folder / "ca.crt")
        url = server.url.replace("http:", "https:")
        assert httpx.get(url + "/api/stations", verify=trusted, trust_env=False).json()[0]["station"] == "yard"
    serve = ("pvsoil", "serve", "--db", db, "--port", "0")
    assert (
        "its own key"
        in run(*serve, "--tls-cert", folder / "ca.crt", "--tls-key", folder / "broker.key", status=2).stderr
    )
    assert "--login needs a token" in run(*serve, "--login", status=2).stderr


def test_a_metered_stations_live_reading_is_not_stale_between_its_turns():
    assert [live_stale_s(live) for live in ({}, {"every_s": 900}, {"every_s": "x"})] == [120, 1020, 120]
