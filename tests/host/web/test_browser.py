"""The pages in headless Chromium, on a phone's screen."""

import json
import os

import pytest
from playwright.sync_api import expect

from tests.host.web.conftest import MARKUP
from tests.support.logger_files import as_json, pvsoil
from tests.support.pipeline import Collector, Server, export, station_process
from tests.support.plant import plant_archive
from tests.support.servers import wait_until
from tests.support.station import write_config


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= 375")


def test_the_pages_work_offline_on_a_phone_and_by_keyboard_and_labels_stay_text(db, page, tmp_path):
    with Server(tmp_path, db) as server:
        page.goto(server.url)
        expect(page.locator(".station h2")).to_have_text(["yard", MARKUP])
        assert fits(page)
        while page.evaluate("document.activeElement.textContent") != MARKUP:
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("canvas")).to_have_count(4)
        expect(page.locator("#curves")).to_contain_text("1 sensor fault")
        expect(page.locator("#daily")).to_contain_text("2025-04-10 (rain")
        expect(page.locator("main")).to_contain_text("Wash")
        expect(page.locator("#curves")).to_contain_text("Measured ratio")
        expect(page.locator("#curves")).not_to_contain_text("not calibrated")
        before = page.evaluate("getComputedStyle(document.body).backgroundColor")
        page.locator("#theme").click()
        page.reload()
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") != before
        expect(page.locator("canvas")).to_have_count(4)
        assert fits(page)
        assert page.locator("img").count() == 0
        assert all(url.startswith((server.url, "data:")) for url in page.urls)
        assert server.stop() == 0
        expect(page.locator("#offline")).to_be_visible()


def logged(db, station="roof"):
    rows = json.loads(pvsoil("log", "list", "--db", db, "--station", station, "--format", "json"))
    return [(row["event"], row["note"], row["retracted"]) for row in rows if row["source"] != "import"]


def test_a_visit_needs_no_station_and_no_scrolling_and_every_tap_can_be_taken_back(db, page, tmp_path):
    with Server(tmp_path, db, "--login", env=os.environ | {"PVSOIL_TOKEN": "t0k"}) as server:
        page.goto(server.url + "/stations/yard")
        page.get_by_label("Token").fill("t0k")
        page.keyboard.press("Enter")
        expect(page.locator("#curves")).to_contain_text("not calibrated")
        button = page.get_by_role("button", name="Washed the reference")
        assert button.bounding_box()["y"] < 600
        button.click()
        expect(page.locator("#answer")).to_contain_text("Logged: Reference washed")
        expect(page.locator("#entries li").first).to_contain_text("Reference washed")
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("#entries li.retracted")).to_have_count(1)
        page.get_by_role("button", name="Calibrate").click()
        page.get_by_role("button", name="Cancel").click()
        assert logged(db, "yard") == [("wash_ref", None, True), ("retract", None, False)]

        page.reload()  # and still signed in
        page.get_by_text("Another time, or a note").click()
        page.get_by_label("When").fill("2025-04-20T07:30")
        page.get_by_role("textbox", name="Note").fill(MARKUP)
        page.get_by_role("button", name="Washed the array").click()
        expect(page.locator("#answer")).to_contain_text("Array washed, 2025-04-20 07:30")
        expect(page.locator("#daily .legend")).to_contain_text("Array washed")
        page.get_by_text("Exclude a period").click()
        page.get_by_label("First day").fill("2025-04-03")
        page.get_by_label("Last day").fill("2025-04-01")
        page.get_by_role("button", name="Exclude").click()
        expect(page.locator("#answer")).to_contain_text("must be later")
        page.get_by_label("Last day").fill("2025-04-05")
        page.get_by_role("button", name="Exclude").click()
        expect(page.locator("#daily .legend")).to_contain_text("Excluded")
        page.locator("#entries li", has_text="Excluded").get_by_role("button", name="Restore").click()
        expect(page.locator("#daily .legend")).not_to_contain_text("Excluded")
        assert (page.locator("img").count(), fits(page)) == (0, True)

        page.context.set_offline(True)
        page.get_by_role("button", name="Washed both cells").click()
        page.get_by_role("button", name="Yes, log it").click()
        expect(page.locator("#answer")).to_contain_text("This device keeps")
        page.context.set_offline(False)
        expect(page.locator("#answer")).to_contain_text("Logged: Both cells washed")
        assert logged(db, "yard").count(("wash_both", None, False)) == 1


@pytest.mark.slow
def test_the_plants_page_agrees_with_the_command(page, tmp_path):
    db = plant_archive(tmp_path, silent={"b": 40})
    plant = as_json("analyze", "--db", db, "--plant", "mesa")["plant"]
    with Server(tmp_path, db) as server:
        page.goto(server.url)
        expect(page.locator(".lead .tile b").first).to_have_text(f"{plant['loss']:.1%}")
        page.get_by_role("link", name="Mesa").click()
        expect(page.locator(".lead .tile b").first).to_have_text(f"{plant['loss']:.1%}")
        expect(page.locator("#blocks a")).to_have_text([block["station"] for block in plant["blocks"]])
        expect(page.locator("#blocks tr", has_text="Estimated").locator("a")).to_have_text("b")
        expect(page.locator("canvas")).to_have_count(1)
        assert fits(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="PDF").click()
        assert download.value.path().read_bytes().startswith(b"%PDF")


def test_the_reading_updates_a_calibration_reaches_the_station_and_a_dead_station_looks_stale(
    mosquitto, page, tmp_path
):
    write_config(tmp_path, "[sampling]\nsample_s = 0.5\nrecord_s = 1\n")
    with (
        Collector(tmp_path, mosquitto.url) as collector,
        station_process(tmp_path, mosquitto.url) as station,
        Server(tmp_path, collector.db, "--broker", mosquitto.url, env=os.environ | {"PVSOIL_TOKEN": "t0k"}) as server,
    ):
        page.goto(server.url + "/#token=t0k")
        expect(page.locator("#sign-out")).to_be_visible()
        page.get_by_role("link", name="roof").click()
        expect(page.locator("#live-state")).to_contain_text("Online")
        page.get_by_role("button", name="Calibrate").click()
        page.get_by_role("button", name="Yes, log it").click()
        expect(page.locator("#answer")).to_contain_text("The station says: calibrat")
        wait_until(lambda: len(export(collector.db, "events")) >= 2, "the station's own event")
        assert logged(collector.db) == [("calibrate", None, False)]
        station.kill()
        expect(page.locator("#live.stale #live-state")).to_contain_text("Stale, offline")
