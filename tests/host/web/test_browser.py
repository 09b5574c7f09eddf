"""The pages in headless Chromium, on a phone's screen."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.host.web.conftest import MARKUP
from tests.support.pipeline import Collector, Server, export, station_process
from tests.support.programs import need_program
from tests.support.servers import wait_until
from tests.support.station import write_config

expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need_program("chromium"))
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.problems, page.urls = [], []
        page.on("pageerror", lambda error: page.problems.append(error))
        page.on("console", lambda line: "Content Security" in line.text and page.problems.append(line.text))
        page.on("request", lambda request: page.urls.append(request.url))
        yield page
        browser.close()
    assert page.problems == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= 375")


def test_the_pages_work_offline_on_a_phone_and_by_keyboard_and_labels_stay_text(db, page, tmp_path):
    with Server(tmp_path, db) as server:
        page.goto(server.url)
        expect(page.locator(".card h2")).to_have_text(["yard", MARKUP])
        assert fits(page)
        for key in ("Tab", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("canvas")).to_have_count(4)
        expect(page.locator("#curves")).to_contain_text("1 sensor fault")
        expect(page.locator("#daily")).to_contain_text("2025-04-10 (rain")
        expect(page.locator(".advice").first).to_contain_text("Wash")
        assert fits(page)
        assert page.locator("img").count() == 0
        assert all(url.startswith((server.url, "data:")) for url in page.urls)
        assert server.stop() == 0
        expect(page.locator("#offline")).to_be_visible()


def test_the_reading_updates_a_wash_gets_the_stations_answer_and_a_dead_station_looks_stale(mosquitto, page, tmp_path):
    write_config(tmp_path, "[sampling]\nsample_s = 0.5\nrecord_s = 1\n")
    with (
        Collector(tmp_path, mosquitto.url) as collector,
        station_process(tmp_path, mosquitto.url) as station,
        Server(tmp_path, collector.db, "--broker", mosquitto.url, env=os.environ | {"PVSOIL_TOKEN": "t0k"}) as server,
    ):
        page.goto(server.url + "/#token=t0k")
        page.get_by_role("link", name="roof").click()
        expect(page.locator("#live-state")).to_contain_text("Online")
        page.get_by_role("textbox", name="Note").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#answer")).to_have_text("The station says: wash_ref logged")
        assert wait_until(lambda: export(collector.db, "events"), "the event")[0]["note"] == MARKUP
        station.kill()
        expect(page.locator("#live.stale #live-state")).to_contain_text("Stale, offline")
