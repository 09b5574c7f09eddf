"""Notices on their way out, to services on loopback."""

import email
import json
import socketserver
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pvsoil.collector.notifier import Notifier
from pvsoil.collector.outbox import Outbox
from pvsoil.collector.webhook import Webhook
from pvsoil.data.documents import Notice
from tests.support.programs import run
from tests.support.servers import free_port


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


def test_a_notice_goes_by_email():
    letters = []

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 here\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    letters.append(email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n"))))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    with serving(socketserver.TCPServer(("127.0.0.1", 0), Smtp)) as port:
        url = f"mailto://127.0.0.1:{port}?from=pv@example.com&to=crew@example.com&format=text"
        assert Notifier(url)(notice("wash_pays", message="Wash now.")) is None
    assert (letters[0]["To"], letters[0].get_payload(decode=True).strip()) == ("crew@example.com", b"Wash now.")


def test_a_failure_and_a_bad_url_are_reported_without_the_secret(caplog, tmp_path):
    with service([], lambda _: 403) as port:
        assert Outbox("x", Notifier(f"json://127.0.0.1:{port}/hunter2")).send([notice("silent")], 0)
    flags = ["--db", tmp_path / "a.db", "--broker", f"mqtt://127.0.0.1:{free_port()}", "--notify", "nosuch://hunter2"]
    said = run("pvsoil", "collect", *flags, status=2).stderr
    assert "--notify" in said
    assert "hunter2" not in said + caplog.text
