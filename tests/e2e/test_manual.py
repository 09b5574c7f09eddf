"""The manual's links lead somewhere, and its first page works as it is written."""

import os
import re
import shlex
import shutil
from contextlib import ExitStack

import httpx

from tests.support.programs import BIN, ROOT, run
from tests.support.servers import Mosquitto, Process, free_port, listening, wait_until

SYSTEM = ("apt-get", "python3", "/opt/pvsoil/bin/pip", "ln")


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages, reached = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("hardware/*.md")], set()
    for page in pages:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
            reached.add(target)
    assert set(pages[1:]) <= reached


class Machines(ExitStack):
    """The host and the Pi as two folders. The services are started from the units that `install` wrote."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.home, self.mqtt_port, self.web_port = folder, folder / "home", free_port(), free_port()
        self.home.mkdir()

    def here(self, text, machine):
        text = text.replace("host.example.net", "localhost").replace("localhost:8883", f"localhost:{self.mqtt_port}")
        return re.sub(r"(?<![\w/])(?=/etc/|/var/)", str(self.folder / machine), text)

    def start(self, machine, name, *more):
        unit = (self.folder / machine / f"etc/systemd/system/{name}.service").read_text()
        settings = {}
        for file in re.findall(r"^EnvironmentFile=-?(.*)", unit, re.M):
            lines = self.here((self.folder / machine / file[1:]).read_text(), machine).splitlines()
            settings |= dict(line.split("=", 1) for line in lines)
        settings |= dict(re.findall(r"^Environment=(\w+)=(.*)", self.here(unit, machine), re.M))
        for state in re.findall(r"^StateDirectory=(.*)", unit, re.M):
            (self.folder / machine / "var/lib" / state).mkdir(parents=True, exist_ok=True)
        line = self.here(re.search(r"^ExecStart=(.*)", unit, re.M)[1], machine)
        words = shlex.split(re.sub(r"\$\{?(\w+)\}?", lambda found: settings[found[1]], line))
        return self.enter_context(Process([*words, *more], self.folder / f"{name}.log", env=os.environ | settings))

    def start_host(self):
        unit = (self.folder / "host/etc/systemd/system/pvsoil-broker.service").read_text()
        text = self.here((self.folder / "host" / re.search(r" -c /(.*)", unit)[1]).read_text(), "host")
        text = text.replace("listener 8883", f"listener {self.mqtt_port} 127.0.0.1")
        self.enter_context(Mosquitto(self.folder, text.replace("listener 8884", f"listener {free_port()} 127.0.0.1")))
        collector = self.start("host", "pvsoil-collector")
        wait_until(lambda: "collecting" in collector.log, "the collector")
        self.start("host", "pvsoil-dashboard", "--port", self.web_port)

    def do(self, line):
        program, command, *words = shlex.split(self.here(line, "pi" if "pvsoil-station " in line else "host"))
        if program == "scp":
            return [shutil.copy(file, self.home) for file in (command, *words[:-1])]
        if command == "install":
            words += ["--root", self.folder / ("host" if program == "pvsoil" else "pi")]
        elif program == "pvsoil-station" and command != "init":
            words += ["--emulate", "--state-dir", self.folder / "pi/var/lib/pvsoil"]
        output = run(program, command, *words, cwd=self.home).stdout
        if (program, command) == ("pvsoil", "install"):
            self.start_host()
        elif command == "install":
            station = self.start("pi", "pvsoil-station", "--emulate")
            wait_until(lambda: "is running" in station.log, "the station")
        return output


def test_getting_started_leads_to_a_logged_wash(tmp_path):
    page = (ROOT / "docs/getting-started.md").read_text().replace("\\\n", "")
    outputs = {}
    with Machines(tmp_path) as machines, httpx.Client(trust_env=False) as web:
        for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
            if language == "toml":
                with (machines.home / "station.toml").open("a") as file:
                    file.write(block)
                continue
            for line in (line.removeprefix("sudo ") for line in block.splitlines()):
                if line.startswith("pvsoil log"):
                    wait_until(lambda line=line: "wash_ref" in machines.do(line), "the wash to reach the host")
                if not line.startswith(SYSTEM):
                    outputs[line.split()[1]] = machines.do(line)
        wait_until(lambda: listening(machines.web_port), "the dashboard")
        log = web.get(f"http://127.0.0.1:{machines.web_port}/api/stations/roof/log").json()
    assert [row["event"] for row in log if row["event"] != "note"] == ["calibrate", "wash_ref"]
    assert "ok    collector" in outputs["check"]
    assert "Backlog" in outputs["status"]
    assert outputs["analyze"].startswith("roof")
    assert str(BIN) in (tmp_path / "pi/etc/systemd/system/pvsoil-station.service").read_text()
