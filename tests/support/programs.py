"""Finds the system programs and public recordings that some tests need, or skips with the reason."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests/data"
BIN = Path(sys.executable).parent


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


def run(program, *arguments, status=0, timeout=120, **options):
    """Runs `pvsoil` or `pvsoil-station` to its end and checks the exit status."""
    command = [BIN / program, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert result.returncode == status, f"exit status {result.returncode}\n{result.stderr}"
    assert "Traceback" not in result.stderr, result.stderr
    return result
