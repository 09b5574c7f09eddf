"""Finds the system programs and public recordings that some tests need, or skips with the reason."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests/data"
BIN = Path(sys.executable).parent
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        __name__,
        "pvsoil.api",
        "pvsoil.archive.clickhouse",
        "pvlib",
        "scipy.stats",
        "matplotlib.figure",
        "pyarrow.parquet",
    ]
)


def need_program(name):
    path = shutil.which(name, path=os.pathsep.join([str(BIN), os.environ.get("PATH", ""), "/usr/sbin"]))
    if path is None:
        if os.environ.get("PVSOIL_REQUIRE_PROGRAMS"):
            pytest.fail(f"{name} is not installed")
        pytest.skip(f"{name} is not installed")
    return path


def need_recording(relative):
    """One of the public recordings that docs/recordings.md lists, which are not in the repository."""
    folder = os.environ.get("PVSOIL_RECORDINGS")
    if not folder:
        pytest.skip("PVSOIL_RECORDINGS names no folder of public recordings: see docs/recordings.md")
    path = Path(folder, relative).absolute()
    assert path.exists(), f"{path} is missing"
    return path


def _main(arguments, cwd, environment, folder):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), number)
    from pvsoil.cli import main

    sys.exit(main(arguments))


def _forked(arguments, timeout, cwd=None):
    """A process of its own, forked from one that has loaded the large libraries, which saves a second each time."""
    with tempfile.TemporaryDirectory() as folder:
        child = _FORKS.Process(target=_main, args=[arguments, Path(cwd or ".").absolute(), dict(os.environ), folder])
        child.start()
        try:
            child.join(timeout)
            status = child.exitcode
        finally:
            child.kill()
        return subprocess.CompletedProcess(arguments, status, *(Path(folder, n).read_text() for n in ("out", "err")))


def run(program, *arguments, status=0, timeout=120, **options):
    """Runs `pvsoil` or `pvsoil-station` to its end and checks the exit status. With `env`, it starts from nothing."""
    words = list(map(str, arguments))
    if program == "pvsoil" and set(options) <= {"cwd"}:
        result = _forked(words, timeout, **options)
    else:
        result = subprocess.run([BIN / program, *words], capture_output=True, text=True, timeout=timeout, **options)
    assert result.returncode == status, f"exit status {result.returncode}\n{result.stderr}"
    assert "Traceback" not in result.stderr, result.stderr
    return result
