"""An entry that is made on a phone is never lost or doubled, whatever the network and the phone's clock do."""

import json
import os
import time
from datetime import UTC, date, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.host.web.conftest import host_entries
from tests.support.pipeline import Server

pytestmark = pytest.mark.slow
LOG = "**/api/stations/yard/log"


@pytest.fixture
def server(yard, tmp_path):
    with Server(tmp_path, yard, env=os.environ | {"PVSOIL_TOKEN": "t"}) as server:
        yield server


@pytest.fixture
def phone(page, server):
    page.goto(server.url + "/stations/yard#token=t")
    expect(page.locator("#entries li").first).to_be_visible()
    expect(page.locator("#log")).to_be_visible()
    return page


def tap(page, words):
    page.get_by_role("button", name=words, exact=True).click()


def shows(page, words):
    expect(page.locator("#outbox")).to_contain_text(words)


def spoil_posts(page, spoil):
    page.route(LOG, lambda route: spoil(route) if route.request.method == "POST" else route.fallback())


def lose_the_answer(route):
    route.fetch()
    route.abort()


def test_two_taps_offline_and_undo_log_nothing(phone, yard):
    phone.context.set_offline(True)
    for _ in range(2):
        tap(phone, "Washed the array")
        shows(phone, "This device keeps")
    tap(phone, "Undo")
    phone.context.set_offline(False)
    shows(phone, "Undone")
    expect(phone.locator("#answer li")).to_have_count(1)
    assert host_entries(yard) == []


def test_undo_takes_back_an_entry_whose_answer_was_lost(phone, yard):
    spoil_posts(phone, lose_the_answer)
    tap(phone, "Washed the array")
    shows(phone, "Waiting")
    assert len(host_entries(yard)) == 1
    tap(phone, "Undo")
    shows(phone, "Undone")
    assert host_entries(yard) == []


@pytest.mark.parametrize("minutes", [-10, 10])
def test_a_wrong_clock_neither_loses_nor_doubles_a_wash(page, server, yard, minutes):
    page.clock.set_system_time(time.time() + 60 * minutes)
    page.goto(server.url + "/stations/yard#token=t")
    for words, spoil in (("Washed the array", lose_the_answer), ("Washed the reference", lambda route: route.abort())):
        spoil_posts(page, spoil)
        tap(page, words)
        shows(page, "Waiting")
        page.unroute(LOG)
        shows(page, "Logged")
    entries = host_entries(yard)
    assert sorted(row.event for row in entries) == ["wash_array", "wash_ref"]
    assert all(abs(datetime.fromisoformat(row.time).timestamp() - time.time()) < 240 for row in entries)


def test_no_answer_of_a_proxy_counts_as_the_servers_and_the_entry_is_sent_from_another_page(phone, server, yard):
    answers = [
        (200, "<html>Welcome to our hotspot</html>"),
        (200, "{}"),
        (408, ""),
        (429, '{"detail":"x"}'),
        (404, "<p>"),
    ]

    def answer(route):
        status, body = answers.pop() if answers else (502, "")
        route.fulfill(status=status, body=body)

    spoil_posts(phone, answer)
    tap(phone, "Washed the array")
    while answers:
        phone.evaluate("sendOutbox()")
    phone.goto(server.url)
    shows(phone, "Waiting: Array washed")
    phone.unroute(LOG)
    shows(phone, "Logged: Array washed")
    assert len(host_entries(yard)) == 1


def test_a_refusal_keeps_the_form_and_stays_until_it_is_dismissed(phone, yard):
    phone.get_by_text("Another time, or a note").click()
    when, note = phone.get_by_label("When"), phone.get_by_role("textbox", name="Note")
    when.press_sequentially("01022025")  # a date with no hour
    tap(phone, "Washed the array")
    expect(phone.locator("#log-problem")).to_contain_text("Give the hour")
    when.fill("2099-01-01T10:00")
    note.fill("my note")
    note.press("Enter")
    tap(phone, "Washed the array")
    shows(phone, "That time is in the future")
    assert (when.input_value(), note.input_value(), host_entries(yard)) == ("2099-01-01T10:00", "my note", [])
    assert when.bounding_box()["width"] > 260
    when.fill("")
    tap(phone, "Washed the reference")
    shows(phone, "Logged: Reference washed")
    expect(note).to_have_value("")
    phone.reload()
    expect(phone.locator("#answer li")).to_contain_text(["Not logged: Array washed, 2099-01-01 10:00"])
    tap(phone, "Dismiss")
    expect(phone.locator("#outbox")).to_be_hidden()


def test_an_exclusion_is_confirmed_by_its_own_days_and_restored(phone, yard):
    first, last = (str(date.today() - timedelta(days)) for days in (5, 3))
    phone.get_by_text("Exclude a period").click()
    for label, value in (("First day", first), ("Last day", last), ("Only this field", "all")):
        phone.get_by_label(label).fill(value)
    tap(phone, "Exclude")
    shows(phone, f"Done: Exclude {first} to {last}.")
    entry = phone.locator("#entries li", has_text="Excluded")
    expect(entry).to_contain_text(f"{first} to {last}")
    entry.get_by_role("button", name="Restore").click()
    expect(entry).to_contain_text("Exclude again")
    assert host_entries(yard) == []


def test_an_entry_that_the_last_release_kept_is_sent(phone, server, yard):
    tapped = int(time.time()) - 3600
    waiting = json.dumps([{"event": "wash_array", "note": None, "time": None, "tapped": tapped * 1000}])
    phone.evaluate("(text) => localStorage.setItem('waiting /api/stations/yard', text)", waiting)
    phone.goto(server.url)
    shows(phone, "Logged: Array washed")
    (entry,) = host_entries(yard)
    assert abs(datetime.fromisoformat(entry.time) - datetime.fromtimestamp(tapped, UTC)) < timedelta(minutes=1)


def test_a_browser_that_stores_nothing_still_keeps_an_entry_while_the_page_is_open(page, server, yard):
    page.add_init_script("Object.defineProperty(window, 'localStorage', { get() { throw new Error('forbidden'); } })")
    page.goto(server.url + "/stations/yard#token=t")
    spoil_posts(page, lambda route: route.abort())
    tap(page, "Washed the array")
    shows(page, "Keep this page open")
    page.unroute(LOG)
    shows(page, "Logged")
    assert len(host_entries(yard)) == 1
