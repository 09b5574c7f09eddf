"""The demo, from a package that is installed outside the checkout."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv

import pytest

from tests.support.pipeline import export
from tests.support.programs import ROOT, need_program
from tests.support.servers import Listener, Process, free_port, wait_until


def install(tmp_path, source, *flags):
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    pip = [sys.executable, "-m", "pip", "--quiet", "--python", python, "install", "--no-compile", *flags, source]
    subprocess.run(pip, check=True, cwd=tmp_path)
    return python.with_name("pvsoil")


def check_demo(pvsoil, tmp_path):
    port = free_port()
    with Process(
        [pvsoil, "demo", "--dir", "d", "--port", port, "--no-browser"], tmp_path / "log", cwd=tmp_path
    ) as demo:
        try:
            wait_until(lambda: "mosquitto_sub" in demo.log or demo.child.poll() is not None, "the history", 180)
            assert len(re.findall(r"^atacama-\w+ .* ± ", demo.log, re.MULTILINE)) == 3, demo.log
            assert len(demo.log.splitlines()) < 25
            with Listener(port, "pvsoil/+/live") as bus:
                wait_until(lambda: any(not message.retain for message in bus.messages), "a live sample")
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{port}/api/stations"
            ) as page:
                assert isinstance(json.load(page), list)
        finally:
            status = demo.stop()
    assert (status, "Traceback" in demo.log) == (0, False)
    assert {row["station"] for row in export(tmp_path / "d/pvsoil.db", "daily") if row["sr"]} == {
        "atacama-north",
        "atacama-road",
        "atacama-south",
        "taipei",
    }


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], check=True, cwd=ROOT)
    pvsoil = install(tmp_path, next(tmp_path.glob("*.whl")), "--no-deps", "--no-index")
    bare = subprocess.run([pvsoil, "demo"], capture_output=True, text=True)
    assert (bare.returncode, len(bare.stderr.splitlines())) == (2, 1)
    assert "[host]" in bare.stderr
    # The dependencies are borrowed. A path file's own path files are not read, so the checkout stays out of reach.
    site = next((tmp_path / "env/lib").glob("python*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    check_demo(pvsoil, tmp_path)
    for command in (
        [pvsoil, "report", "--db", "d/pvsoil.db", "--plant", "atacama", "-o", "r.pdf"],
        [pvsoil, "install", "--root", "root", "--station", "roof"],
        [pvsoil.with_name("pvsoil-station"), "init", "--id", "roof", "--latitude", "1", "--longitude", "1"],
        [pvsoil.with_name("pvsoil-station"), "install", "--root", "root", "--config", "station.toml"],
    ):
        subprocess.run(command, check=True, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert len(list((tmp_path / "root/etc/systemd/system").glob("pvsoil-*.service"))) == 4


@pytest.mark.soak
def test_the_demo_runs_from_a_git_url_with_only_the_host_extra(tmp_path):
    need_program("git")
    url = ROOT.as_uri().replace("///", "//localhost/")  # an older pip takes no URL without a host
    check_demo(install(tmp_path, f"pvsoil[host] @ git+{url}"), tmp_path)
    shutil.rmtree(tmp_path / "env")
