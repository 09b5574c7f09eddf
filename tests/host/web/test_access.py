"""Signing in and out, and requests that are sent twice or taken back."""

import hashlib
import hmac
import re
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from fastapi import HTTPException

from pvsoil.cli import serve
from pvsoil.web import tokens
from pvsoil_station.core.errors import UserError
from tests.host.web.conftest import client, host_entries

LOG = "/api/stations/yard/log"
WRITER = {"Authorization": "Bearer t"}


def signed_in(db, token="t", name=None, **access):
    web = client(db, token, login=True, **access)
    given = tokens.read_token(token)
    assert web.post("/api/login", json={"token": given, "name": name}).status_code == 204
    return web


def rights(web, cookies):
    web.cookies = dict(cookies)
    return web.get("/api/stations").status_code, web.post(LOG, json={"event": "note", "note": "x"}).status_code


def test_signing_out_ends_that_devices_cookie_for_good_and_no_others(yard):
    one, other = signed_in(yard, name="Crew <1>"), signed_in(yard)
    kept = dict(one.cookies)
    assert rights(one, kept) == (200, 200)
    assert host_entries(yard)[0].device == "Crew <1>"
    assert one.get("/").headers["cache-control"] == "no-store"
    one.post("/api/logout")
    restarted = client(yard, login=True)
    assert (rights(one, kept), rights(restarted, kept)) == ((401, 401), (401, 401))
    assert rights(restarted, other.cookies) == (200, 200)
    assert rights(restarted, dict.fromkeys(other.cookies, "guessed")) == (401, 401)


def test_a_lost_device_is_signed_out_from_another_but_not_by_a_reader(yard):
    lost, office, reader = signed_in(yard, name="Lost"), signed_in(yard, name="Office"), client(yard, read_token="r")
    reader.post("/api/login", json={"token": "r"})
    (device,) = re.findall(r'data-device="(\w+)" aria-label="Sign Lost out"', office.get("/devices").text)
    assert ("Lost" in reader.get("/devices").text, reader.post(f"/api/devices/{device}/logout").status_code) == (
        False,
        401,
    )
    office.post(f"/api/devices/{device}/logout")
    assert (lost.get("/").status_code, "Lost" in office.get("/devices").text) == (401, False)


def test_the_cookie_of_an_earlier_release_works_until_it_is_signed_out(yard):
    web, old = client(yard, login=True), {"pvsoil": hmac.new(b"t", b"pvsoil sign-in", hashlib.sha256).hexdigest()}
    assert rights(web, old) == (200, 200)
    web.post("/api/logout")
    assert rights(client(yard, login=True), old) == (401, 401)
    after_a_change = client(yard, "new")
    with mock.patch.object(tokens, "time", mock.Mock(monotonic=lambda: 0.0)):  # it is not taken for ever new guesses
        assert {rights(after_a_change, old) for _ in range(12)} == {(200, 401)}


def test_two_dashboards_on_one_host_keep_their_own_sign_ins(yard):
    one, other = signed_in(yard, "one"), client(yard, "other", login=True)
    other.cookies = one.cookies  # a browser does not tell ports apart
    other.post("/api/login", json={"token": "other"})
    assert (rights(one, other.cookies), other.get("/").status_code) == ((200, 200), 200)
    other.post("/api/logout")
    assert (rights(one, other.cookies), other.get("/").status_code) == ((200, 200), 401)


def test_a_changed_token_file_takes_effect_at_once_and_an_empty_one_lets_nobody_in(yard, tmp_path):
    (file := tmp_path / "token").write_text("old\n")
    web = signed_in(yard, file)

    def reads(token):
        return web.get("/api/stations", headers={"Authorization": f"Bearer {token}"}).status_code == 200

    file.write_text("new")
    assert (web.get("/").status_code, reads("old"), reads("new")) == (401, False, True)
    file.write_text(" \n")
    assert (web.get("/").status_code, reads(""), reads("new")) == (401, False, False)
    with mock.patch.object(serve, "stop_on_signals"), pytest.raises(UserError, match="it is empty"):
        serve.run(Namespace(db=yard, token_file=file))


def test_wrong_guesses_wait_longer_and_longer_and_are_then_turned_away_unread():
    guesses, waits = tokens.Guesses(), []
    with mock.patch.object(tokens, "time", mock.Mock(monotonic=lambda: 0.0, sleep=waits.append)):
        assert [guesses.check("a", lambda: "right") for _ in range(20)] == ["right"] * 20
        for _ in range(9):
            guesses.check("a", lambda: None)
        with pytest.raises(HTTPException, match="429"):
            guesses.check("a", lambda: pytest.fail("it was compared"))
        guesses.check("b", lambda: None)
    assert waits == [0] * 26 + [1, 2, 3, 0]


def test_guesses_by_header_and_by_form_count_together_and_a_signed_in_device_is_not_held_up(yard):
    web = signed_in(yard)
    with mock.patch.object(tokens, "time", mock.Mock(monotonic=lambda: 1e12)):
        answers = [web.get("/api/stations", headers={"Authorization": "Bearer x"}) for _ in range(5)]
        answers += [web.post("/api/login", json={"token": "x"}) for _ in range(5)]
        assert [answer.status_code for answer in answers] == [401] * 9 + [429]
        assert web.get("/").status_code == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [({"Origin": "https://pv.example", "Sec-Fetch-Site": "same-origin"}, 200),
     ({"Origin": "http://localhost:81", "Sec-Fetch-Site": "same-site"}, 403), ({"Origin": "http://localhost:81"}, 403)],
)  # fmt: skip
def test_a_proxy_may_change_the_host_but_a_neighbouring_port_is_another_site(yard, headers, status):
    assert signed_in(yard).post(LOG, json={"event": "wash_ref"}, headers=headers).status_code == status


def test_a_request_counts_once_however_often_and_whenever_it_is_sent(yard):
    web, key = client(yard), WRITER | {"Idempotency-Key": "request-1"}

    def send(s_ago):
        return web.post(LOG, json={"event": "wash_array", "time": int(time.time()) - s_ago}, headers=key).json()["id"]

    with ThreadPoolExecutor(3) as threads:
        assert len(set(threads.map(send, (0, 600, 1200)))) == len(host_entries(yard)) == 1
    for _ in range(2):
        assert web.post("/api/stations/yard/requests/request-1/withdraw", headers=WRITER).json() == {"id": "request-1"}
    send(0)
    assert host_entries(yard) == []


def test_a_request_that_was_taken_back_is_refused_when_it_comes_late(yard):
    web = client(yard)
    web.post("/api/stations/yard/requests/request-1/withdraw", headers=WRITER)
    late = web.post(LOG, json={"event": "wash_array"}, headers=WRITER | {"Idempotency-Key": "request-1"})
    assert (late.status_code, host_entries(yard)) == (422, [])


def test_restore_brings_back_the_entry_as_it_is_listed(yard):
    web = signed_in(yard)
    for note in (None, "second"):  # once both are retracted, they are listed as one
        web.post(f"{LOG}/{web.post(LOG, json={'event': 'wash_array', 'note': note}).json()['id']}/retract")
    (shown,) = [row for row in web.get(LOG).json() if row["event"] == "wash_array"]
    assert web.post(f"{LOG}/{shown['id']}/restore").status_code == 200
    assert [(row.id, row.note) for row in host_entries(yard)] == [(shown["id"], "second")]
    assert "not retracted" in web.post(f"{LOG}/{shown['id']}/restore").json()["detail"]
