"""Pages that stay open while things change, and signing in through a real proxy."""

import os
import signal
import time

import httpx
import pytest
from playwright.sync_api import expect

from pvsoil.archive import open_archive
from tests.host.web.conftest import host_entries
from tests.support.fleet import ECONOMICS, ratio_only, recent, well_kept
from tests.support.logger_files import pvsoil
from tests.support.pipeline import Collector, Server, station_process, store_readings
from tests.support.programs import run
from tests.support.servers import Listener, Nginx, wait_until
from tests.support.station import write_config

pytestmark = pytest.mark.slow


def test_the_whole_page_follows_a_change_when_left_open_and_after_back(page, yard, tmp_path):
    with open_archive(yard) as archive:
        for name in ("a", "b"):
            economics = ECONOMICS | {"wash_cost": 400, "plant_kwp": 9000}
            store_readings(archive, *well_kept(name, rate=0.005, plant={"id": "mesa"}, economics=economics))
    with Server(tmp_path, yard) as server:
        page.goto(server.url + "/plants/mesa")
        expect(page.locator("#plan td").first).to_have_text("a")
        numbers = "[...document.querySelectorAll('td.number')].map((cell) => { const range = new Range();"
        numbers += " range.selectNodeContents(cell); return range.getClientRects().length; })"
        assert max(page.evaluate(numbers)) == 1  # none breaks over two lines
        page.locator("#blocks").get_by_role("link", name="a", exact=True).click()
        expect(page.locator(".verdict")).to_have_text("Wash the array now")
        expect(page.locator("#daily .legend")).to_contain_text("Calibrated")
        page.evaluate("window.neverReloaded = true")
        for moment in (int(time.time()) - 5 * 86400, int(time.time())):
            pvsoil(
                "log",
                "add",
                "wash_array",
                "--db",
                yard,
                "--station",
                "a",
                "--time",
                time.strftime("%FT%TZ", time.gmtime(moment)),
            )
        expect(page.locator(".verdict")).not_to_have_text("Wash the array now")
        shown = page.evaluate("[window.neverReloaded, byId('entries').innerText, byId('daily').innerText]")
        assert (shown[0], "Array washed" in shown[1], "Array washed" in shown[2]) == (True, True, True)
        page.evaluate("history.back()")
        expect(page.locator("#plan td").first).to_have_text("b")
        assert server.stop() == 0
        expect(page.locator("body.old #offline")).to_be_visible()
        server.start()
        expect(page.locator("#offline")).to_be_hidden()


def test_one_day_gets_an_axis_of_days_and_a_ready_ratio_an_axis_of_its_own(page, yard, tmp_path):
    with open_archive(yard) as archive:
        store_readings(archive, *recent([0.99], station={"id": "new"}))
        store_readings(archive, *ratio_only("dustiq"))
    page.add_init_script(
        "window.drawn = []; const write = CanvasRenderingContext2D.prototype.fillText;"
        "CanvasRenderingContext2D.prototype.fillText = function (...given) {"
        " drawn.push(String(given[0])); write.apply(this, given); };"
    )
    with Server(tmp_path, yard) as server:
        page.goto(server.url + "/stations/new")
        for days in (-2, -1, 0):
            page.wait_for_function(
                "(day) => drawn.some((text) => text.startsWith(day))",
                arg=time.strftime("%-d %b", time.gmtime(time.time() + days * 86400)),
            )
        page.goto(server.url + "/stations/dustiq")
        page.wait_for_function("() => drawn.includes('Time in UTC')")
        assert not any("Irradiance" in text for text in page.evaluate("drawn"))
        expect(page.locator("main")).not_to_contain_text("eference")


@pytest.mark.parametrize("tls", [False, True])
def test_behind_a_proxy_a_link_signs_in_and_signing_out_signs_out(page, yard, tmp_path, tls):
    """Without TLS it has nginx's defaults, which put the server's own address in `Host`. With TLS, the guide's."""
    listen, location, scheme = ";", "", "http"
    if tls:
        run("pvsoil", "install", "--root", tmp_path, "--name", "pv.test")
        folder = next(tmp_path.rglob("broker.crt")).parent
        listen, scheme = f"ssl; ssl_certificate {folder}/broker.crt; ssl_certificate_key {folder}/broker.key;", "https"
        location = "proxy_set_header Host $host; proxy_set_header X-Forwarded-For $remote_addr;"
    with (
        Server(
            tmp_path, yard, "--login", "--allow-host", "pv.test", env=os.environ | {"PVSOIL_TOKEN": "a+b/c="}
        ) as server,
        Nginx(tmp_path, server.url, listen, location) as proxy,
    ):
        url = f"{scheme}://pv.test:{proxy.port}"
        page.goto(url + "/#token=" + ("a%2Bb%2Fc%3D" if tls else "a+b/c="))
        page.get_by_role("link", name="yard").click()
        expect(page.locator("#entries li").first).to_be_visible()
        (cookie,) = page.context.cookies()
        assert (cookie["secure"], cookie["httpOnly"]) == (tls, True)
        assert server.stop() == 0
        page.get_by_role("button", name="Washed the array").click()
        expect(page.locator("#outbox")).to_contain_text("Waiting")  # after the proxy's 502
        server.start()
        expect(page.locator("#entries")).to_contain_text("from Linux")
        assert len(host_entries(yard)) == 1
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")
        page.evaluate("history.back()")
        page.wait_for_url(url + "/", wait_until="commit")
        expect(page.locator("h1")).to_have_text("Sign in")
        page.context.add_cookies([cookie])
        assert page.goto(url + "/stations/yard").status == 401


def test_the_page_says_which_part_is_away_and_recovers_by_itself(mosquitto, page, tmp_path):
    write_config(tmp_path, "[sampling]\nsample_s = 0.5\nrecord_s = 1\n")
    with (
        Collector(tmp_path, mosquitto.url) as collector,
        station_process(tmp_path, mosquitto.url) as station,
        Server(tmp_path, collector.db) as server,
    ):

        def get(path):
            return httpx.get(server.url + path, trust_env=False).json()

        wait_until(lambda: get("/api/stations"), "the station")
        page.goto(server.url + "/stations/roof")
        assert get("/api/health") == {"archive": "up", "collector": "up", "broker": "up"}
        wait_until(lambda: get("/api/stations/roof/live")["status"] == "online", "its status")
        station.child.send_signal(signal.SIGSTOP)  # so that it is slower to come back than the collector
        mosquitto.stop()  # which sends every station's will
        expect(page.locator("#services")).to_contain_text("The broker is down")
        assert get("/api/stations")[0]["verdict"]["state"] != "fault"
        mosquitto.start()
        expect(page.locator("#services")).to_be_empty()
        assert get("/api/stations")[0]["verdict"]["state"] != "fault"
        station.child.send_signal(signal.SIGCONT)
        with Listener(mosquitto.port) as bus:
            wait_until(lambda: bus.texts("pvsoil/roof/status"), "the station's return")
            station.kill()
            expect(page.locator(".verdict")).to_have_text("Offline")
            wait_until(
                lambda: any(e["verdict"]["code"] == "offline" for e in bus.payloads("pvsoil/roof/estimate")), "it"
            )
        assert collector.stop() == 0
        expect(page.locator("#services")).to_contain_text("The collector is down")
        expect(page.locator(".verdict")).not_to_have_text("Offline")
