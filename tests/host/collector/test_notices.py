"""Notices on their way out, to services on loopback."""

import base64
import email
import json
import socketserver
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pvsoil.collector import outbox as outbox_module
from pvsoil.collector.notifier import Notifier
from pvsoil.collector.outbox import Failure, Outbox
from pvsoil.collector.webhook import Webhook
from pvsoil.data.documents import Notice
from tests.support.programs import run
from tests.support.servers import free_port, wait_until


def notice(kind, state="raised", message="text"):
    return Notice(1, f"roof/{kind}/0/{state}", "roof", kind, 0, message, state, 0)


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def service(posts, status=lambda _: 200):
    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status(posts[-1]))
            self.end_headers()

    return serving(HTTPServer(("127.0.0.1", 0), Hook))


@pytest.mark.parametrize(("status", "tries"), [(400, 3), (500, 16)])
def test_a_notice_that_is_refused_holds_up_no_other_and_is_given_up(status, tries):
    posts, unsent = [], [notice("silent"), notice("wash_pays")]
    with service(posts, lambda post: status if post["kind"] == "silent" else 200) as port:
        outbox = Outbox("webhook", Webhook(f"http://127.0.0.1:{port}/"))
        unsent = outbox.send(unsent, 0)
        assert unsent == [notice("silent")]
        for now in range(1, 4000):
            unsent = outbox.send(unsent, now)
    assert (unsent, [post["kind"] for post in posts].count("silent"), len(posts)) == ([], tries, tries + 1)


def test_an_alert_is_never_raised_after_it_was_cleared():
    posts = []
    with service(posts, lambda _: 500 if len(posts) == 1 else 200) as port:
        outbox = Outbox("webhook", Webhook(f"http://127.0.0.1:{port}/"))
        assert outbox.send([notice("silent"), notice("silent", "cleared")], 0) == []


def test_nor_when_the_clearing_is_slow_to_get_through(monkeypatch):
    states, go_on = [], threading.Event()

    def channel(sent):
        states.append(sent.state)
        return Failure("busy", 16) if len(states) == 1 else (go_on.wait() and None)

    outbox, unsent = Outbox("x", channel), [notice("silent"), notice("silent", "cleared")]
    outbox.send(unsent[:1], 0)
    monkeypatch.setattr(outbox_module, "_PATIENCE_S", 0)
    assert outbox.send(unsent, 0.5) == unsent
    go_on.set()
    wait_until(lambda: all(thread.name != "notice" for thread in threading.enumerate()), "the try to end")
    assert (outbox.send(unsent, 10), states) == ([], ["raised", "cleared"])


def test_a_service_that_is_away_is_tried_for_a_day():
    outbox, unsent = Outbox("webhook", Webhook(f"http://127.0.0.1:{free_port()}/")), [notice("a"), notice("b")]
    assert outbox.send(outbox.send(unsent, 0), 86000) == unsent
    assert outbox.send(unsent, 87000) == []


def test_ntfy_gets_a_notice_whose_text_mentions_nobody():
    posts = []
    with service(posts) as port:
        assert Notifier(f"ntfy://127.0.0.1:{port}/plant?mode=private")(notice("silent", message="@everyone")) is None
    assert (posts[0]["topic"], posts[0]["title"]) == ("plant", "roof: silent raised")
    assert posts[0]["message"] == "@\u200beveryone"


def mail_server(letters):
    """It knows one login."""

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 here\r\n")
            for line in self.rfile:
                verb = line[:4].upper()
                answer = {b"EHLO": b"250-here\r\n250 AUTH PLAIN", b"QUIT": b"221 bye"}.get(verb, b"250 ok")
                if verb == b"AUTH":
                    known = base64.b64decode(line.split()[2]) == b"\0pv@example.com\0p@ss"
                    answer = b"235 welcome" if known else b"535 5.7.8 bad credentials"
                if verb == b"DATA":
                    self.wfile.write(b"354 go on\r\n")
                    letters.append(email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n"))))
                self.wfile.write(answer + b"\r\n")

    return serving(socketserver.TCPServer(("127.0.0.1", 0), Smtp))


@pytest.mark.parametrize("login", ["", "pv@example.com:p@ss@", "pv%40example.com:p%40ss@"])
def test_a_notice_goes_by_email(login):
    letters = []
    with mail_server(letters) as port:
        url = f"mailto://{login}127.0.0.1:{port}?from=pv@example.com&to=crew@example.com&format=text"
        assert Notifier(url)(notice("wash_pays", message="Wash now.")) is None
    assert (letters[0]["To"], letters[0].get_payload(decode=True).strip()) == ("crew@example.com", b"Wash now.")


@pytest.mark.slow
def test_a_failure_and_a_bad_url_are_reported_without_the_secret(caplog, tmp_path):
    with service([], lambda _: 403) as port:
        assert Outbox("x", Notifier(f"json://127.0.0.1:{port}/hunter2")).send([notice("silent")], 0)
    flags = ["--db", tmp_path / "a.db", "--broker", f"mqtt://127.0.0.1:{free_port()}", "--notify", "nosuch://hunter2"]
    said = run("pvsoil", "collect", *flags, status=2).stderr
    assert "--notify" in said
    assert "hunter2" not in said + caplog.text


def test_the_url_that_teams_gives_is_taken_whole():
    host = "https://default0a1b.2c.environment.api.powerplatform.com:443"
    path = "/powerautomate/automations/direct/workflows/643e69f8/triggers/manual/paths/invoke"
    (teams,) = Notifier(f"{host}{path}?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=a_B-1")._service
    assert (teams.workflow, teams.signature, teams.power_automate) == ("643e69f8", "a_B-1", True)


@contextmanager
def dripping(requests):
    """A service whose answers come a byte at a time, and end only when the event that it gives is set."""
    enough = threading.Event()

    class Drip(socketserver.BaseRequestHandler):
        def handle(self):
            requests.append(self.request.recv(65536))
            self.request.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nX: ")
            while not enough.wait(0.02):
                self.request.sendall(b"x")
            self.request.sendall(b"\r\n\r\n")
            while self.request.recv(65536):
                pass

    with serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Drip)) as port:
        try:
            yield port, enough
        finally:
            enough.set()


@pytest.mark.parametrize(("kind", "scheme"), [(Webhook, "http"), (Notifier, "json")])
def test_a_service_that_answers_a_byte_at_a_time_holds_nothing_up_and_gets_each_notice_once(kind, scheme, monkeypatch):
    monkeypatch.setattr(outbox_module, "_PATIENCE_S", 0.01)
    requests, unsent = [], [notice("silent"), notice("wash_pays")]
    with dripping(requests) as (port, enough):
        outbox = Outbox("x", kind(f"{scheme}://127.0.0.1:{port}/"))
        assert [outbox.send(unsent, now) for now in range(5)] == [unsent] * 5
        enough.set()

        def all_are_sent():
            unsent[:] = outbox.send(unsent, 5)
            return not unsent

        wait_until(all_are_sent, "the notices")
    assert len(requests) == 2


def test_a_try_that_never_ends_is_a_failure_and_such_tries_do_not_pile_up(monkeypatch, caplog):
    monkeypatch.setattr(outbox_module, "_LONGEST_TRY_S", 0.01)
    requests, unsent = [], [notice("silent")]
    with dripping(requests) as (port, _):
        outbox = Outbox("webhook", Webhook(f"http://127.0.0.1:{port}/"))
        assert all(outbox.send(unsent, now) == unsent for now in range(0, 20000, 400))
        wait_until(lambda: len(requests) == 8, "the requests")
    assert caplog.text.count("no complete answer") == 8


def test_a_failure_while_the_clock_was_a_year_ahead_does_not_silence_the_channel():
    answers = [Failure("down"), None]
    outbox, year = Outbox("x", lambda _: answers.pop(0)), 365 * 86400
    assert outbox.send([replace(notice("silent"), time=year)], year)
    assert outbox.send([notice("wash_pays")], 10) == []


def test_a_test_notice_goes_to_each_url_of_the_service_and_each_failure_has_its_reason(tmp_path):
    posts, letters, closed = [], [], free_port()
    with service(posts) as good, service([], lambda _: 403) as bad, mail_server(letters) as smtp:
        mail = f"mailto://pv@example.com:{{}}@127.0.0.1:{smtp}?from=pv@example.com&to=crew@example.com"
        urls = [mail.format("p@ss"), mail.format("hunter2"), *(f"json://127.0.0.1:{p}/hunter2" for p in (bad, closed))]
        text = f'# PVSOIL_NOTIFY=old\nPVSOIL_NOTIFY="{" ".join(urls)}"\nPVSOIL_WEBHOOK=http://127.0.0.1:{good}/\n'
        (tmp_path / "env").write_text(text)
        said = run("pvsoil", "notify", "--env-file", tmp_path / "env", status=1)
        assert run("pvsoil", "notify", "--webhook", f"http://127.0.0.1:{good}/").stdout.startswith("ok ")
    expected = ["ok    webhook", "ok    mailto", "535, b'5.7.8 bad credentials", "error=403", "Connection refused"]
    assert [words in line for words, line in zip(expected, said.stdout.splitlines(), strict=True)] == [True] * 5
    assert ("hunter2" in said.stdout, said.stderr) == (False, "")
    assert (posts[0]["station"], posts[0]["kind"], letters[0]["Subject"]) == ("_test", "test", "_test: test raised")
