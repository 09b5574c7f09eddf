"""`pvsoil install` under a root of its own, and the real Mosquitto on the files that it leaves there."""

import re
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from pvsoil.cli.install import broker
from pvsoil_station.core.errors import UserError
from pvsoil_station.core.home_assistant import discovery
from pvsoil_station.posix.installation import Installation
from tests.support.portable import make_settings
from tests.support.programs import need_program, run
from tests.support.servers import Listener, Mosquitto, free_port, wait_until

OWN = "etc/mosquitto/conf.d/pvsoil"
UNIT = "etc/systemd/system/pvsoil-broker.service"


class Host:
    def __init__(self, root):
        need_program("openssl")
        self.root = root
        (root / "etc/mosquitto/conf.d").mkdir(parents=True)
        (root / "etc/mosquitto/mosquitto.conf").write_text("include_dir /etc/mosquitto/conf.d\n")

    def install(self, *flags, status=0):
        result = run("pvsoil", "install", "--root", self.root, *flags, status=status)
        return result.stdout + result.stderr

    def password(self, user):
        return (self.root / "etc/pvsoil/logins" / user / "password").read_text().strip()

    @contextmanager
    def broker(self, config=None):
        """By default, the one that the unit starts. Its listeners move to free ports on loopback."""
        config = config or re.search(r"^ExecStart=\S+ -c /(.*)", (self.root / UNIT).read_text(), re.M)[1]
        text = (self.root / config).read_text().replace(" /etc/", f" {self.root}/etc/")
        text = re.sub(r"listener \d+", lambda _: f"listener {free_port()} 127.0.0.1", text)
        self.port = int(re.search(r"listener (\d+)", text)[1])
        with Mosquitto(self.root, text) as running:
            yield running

    def client(self, user, topic):
        def log_in(paho):
            paho.username_pw_set(user, self.password(user))
            paho.tls_set(self.root / "etc/pvsoil/logins" / user / "ca.crt")

        return Listener(self.port, topic, log_in)


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)


def install_first(host, *stations):
    return host.install("--name", "127.0.0.1", *(word for station in stations for word in ("--station", station)))


@pytest.mark.parametrize(
    "settings",
    ["allow_anonymous true", "password_file {folder}/theirs", "per_listener_settings true\nallow_anonymous true"],
    ids=["anonymous", "passwords", "per listener"],
)
def test_a_mosquitto_that_is_in_use_and_its_clients_are_left_alone(settings, host):
    folder = host.root / "etc/mosquitto"
    subprocess.run([need_program("mosquitto_passwd"), "-c", "-b", folder / "theirs", "lamp", "on"], check=True)
    said = install_first(host, "roof")
    assert "mosquitto.service" not in said
    theirs = f"{settings.format(folder=folder)}\ninclude_dir {folder}/conf.d"
    with Mosquitto(host.root, theirs) as existing, host.broker(), host.client("roof", "pvsoil/roof/ack"):
        with Listener(existing.port, "lamp", lambda paho: paho.username_pw_set("lamp", "on")) as lamp:
            lamp.publish("lamp", "lit")
            assert wait_until(lambda: lamp.texts("lamp"), "the lamp's message") == ["lit"]
        assert existing.log.count("listen socket") == 1


def test_the_broker_reads_only_where_ubuntus_apparmor_lets_it_and_systemd_takes_its_unit(host):
    install_first(host)
    texts = (host.root / UNIT).read_text() + (host.root / OWN / "pvsoil.conf").read_text()
    paths = set(re.findall(r" (/(?:etc|var|run)/\S+)", texts))
    assert len(paths) == 6
    assert all(path.startswith("/etc/mosquitto/conf.d/") and (host.root / path[1:]).is_file() for path in paths)
    need_program("mosquitto")
    verified = subprocess.run([need_program("systemd-analyze"), "verify", host.root / UNIT], capture_output=True)
    assert (verified.returncode, b"pvsoil-broker" in verified.stderr) == (0, False)


def test_a_port_that_is_taken_is_refused_and_another_may_be_given(host):
    (host.root / "etc/mosquitto/conf.d/home.conf").write_bytes(b"# K\xfcche\nlistener 1883\n  listener 8884 ::1\n")
    assert "Port 8884 is taken by the Mosquitto that /etc/mosquitto/conf.d/home.conf" in host.install(status=2)
    assert not (host.root / "etc/pvsoil").exists()
    host.install("--port", "8893")
    assert re.findall(r"listener (\d+)", (host.root / OWN / "pvsoil.conf").read_text()) == ["8893", "8894"]
    assert "BROKER=mqtts://localhost:8893\n" in (host.root / "etc/pvsoil/collector.env").read_text()
    assert "on port 8893" in host.install("--station", "roof")
    assert "is set up on port 8893" in host.install("--port", "9000", status=2)


def test_a_port_that_another_program_holds_is_refused():
    with socket.create_server(("127.0.0.1", free_port())) as other, pytest.raises(UserError, match="another program"):
        broker._add_own(Installation(None), other.getsockname()[1])


def test_a_new_login_works_with_no_restart_and_with_home_assistant_even_if_it_has_a_dot(host):
    install_first(host, "east")
    with host.broker() as running, host.client("viewer", "homeassistant/#") as viewer:
        commands = re.findall(r"^Would run (.*)", host.install("--station", "roof.1"), re.M)
        assert "systemctl reload pvsoil-broker.service" in commands
        assert [command for command in commands if "restart" in command] == []
        running.child.send_signal(signal.SIGHUP)
        wait_until(lambda: "Reloading config" in running.log, "the reload")
        topic, payload = next(discovery(make_settings(station={"id": "roof.1"}, home_assistant={}), []))
        with host.client("east", "pvsoil/east/ack") as east, host.client("roof.1", "pvsoil/roof.1/ack") as roof:
            east.publish(topic, "not its own")
            roof.publish(topic, payload)
        assert wait_until(lambda: viewer.texts(topic), "the discovery") == [payload.decode()]
        assert running.log.count("u'viewer'") == 1
    acl = (host.root / OWN / "acl").read_text()
    assert "systemctl restart pvsoil-collector.service" in host.install()
    assert (host.root / OWN / "acl").read_text() == acl


def test_it_says_what_became_of_a_stations_password(host):
    assert "roof has a login" in install_first(host, "roof")
    first = host.password("roof")
    assert "roof keeps its password, which is in" in host.install("--station", "roof")
    subprocess.run([need_program("mosquitto_passwd"), "-b", host.root / OWN / "passwords", "roof", "x"], check=True)
    assert ("no longer the one" in host.install("--station", "roof"), host.password("roof")) == (True, first)
    (host.root / "etc/pvsoil/logins/roof/password").unlink()
    assert ("roof has a new password" in host.install("--station", "roof"), host.password("roof") == first) == (
        True,
        False,
    )


def test_the_broker_of_an_earlier_release_stays_in_use_and_can_be_left_with_its_logins(host):
    install_first(host, "roof")
    old_config, old = host.root / "etc/mosquitto/conf.d/pvsoil.conf", host.root / "etc/mosquitto/pvsoil"
    (host.root / UNIT).unlink()
    (host.root / OWN).rename(old)
    (old / "pvsoil.conf").rename(old_config)
    old_config.write_text(old_config.read_text().replace("conf.d/pvsoil/", "pvsoil/"))

    def both_log_in(config=None):
        with host.broker(config), ExitStack() as stack:
            return [stack.enter_context(host.client(user, f"pvsoil/{user}/ack")) for user in ("roof", "yard")]

    said = host.install("--station", "yard")
    assert ("systemctl reload mosquitto.service" in said, "systemctl restart" in said) == (True, False)
    assert not (host.root / OWN).exists()
    assert both_log_in(old_config)
    old_config.unlink()
    assert "systemctl start pvsoil-broker.service" in host.install()
    assert both_log_in()
