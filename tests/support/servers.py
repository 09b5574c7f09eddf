"""Real processes for tests and benchmarks, on loopback."""

import itertools
import json
import os
import socket
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.programs import need_program

_PORTS = itertools.count(10000 + os.getpid() * 307 % 20000)


def free_port():
    """Below the range that the kernel hands out, so that nothing takes it before its server starts, or starts again."""
    for port in _PORTS:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def wait_until(condition, what, timeout=60):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """A child process that can be killed and started again. Its output is appended to `log_path`."""

    def __init__(self, command, log_path, **options):
        self.command = [str(word) for word in command]
        self.log_path = Path(log_path)
        self.options = options
        self.child = None

    def start(self):
        with self.log_path.open("ab") as log:
            self.child = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        return self

    def kill(self):
        if self.child:
            self.child.kill()
            self.child.wait()

    def stop(self):
        """Ends it with SIGTERM and returns the exit status."""
        self.child.terminate()
        return self.child.wait(60)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()  # it may be running, though it never became ready
            raise

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Process):
    """Mosquitto on its default settings, plus the lines in `settings`."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = Path(folder) / f"mosquitto-{self.port}.conf"
        # Started by root, it would change to a user who cannot read the test's files.
        user = "user root\n" if os.geteuid() == 0 else ""
        config.write_text(f"{user}listener {self.port} 127.0.0.1\n{settings}\n")
        super().__init__([need_program("mosquitto"), "-c", config], config.with_suffix(".log"))

    def start(self):
        super().start()
        wait_until(lambda: listening(self.port) or self.child.poll() is not None, "Mosquitto")
        assert self.child.poll() is None, self.log
        return self


class Nginx(Process):
    """A reverse proxy for `upstream`. `listen` follows its address, and `location` its proxy_pass."""

    def __init__(self, folder, upstream, listen=";", location=""):
        self.port = free_port()
        config = Path(folder) / f"nginx-{self.port}.conf"
        spools = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        config.write_text(
            f"daemon off; master_process off; pid {config}.pid; events {{}} http {{ access_log off; {spools}"
            f" server {{ listen 127.0.0.1:{self.port} {listen} location / {{ proxy_pass {upstream}; {location} }} }} }}"
        )
        super().__init__([need_program("nginx"), "-e", "stderr", "-c", config], config.with_suffix(".log"))

    def start(self):
        super().start()
        wait_until(lambda: listening(self.port) or self.child.poll() is not None, "nginx")
        assert self.child.poll() is None, self.log
        return self


class Listener:
    """A client that keeps what it hears, and can publish. `prepare(client)` may set credentials."""

    def __init__(self, port, topic="pvsoil/#", prepare=None):
        self.messages = []
        subscribed = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        if prepare:
            prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30), "the broker did not accept the subscription"

    def texts(self, topic):
        return [message.payload.decode() for message in list(self.messages) if message.topic == topic]

    def payloads(self, topic):
        return [json.loads(text) for text in self.texts(topic) if text]

    def publish(self, topic, payload, retain=False):
        data = payload if isinstance(payload, (str, bytes)) else json.dumps(payload)
        self.client.publish(topic, data, qos=1, retain=retain).wait_for_publish(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
