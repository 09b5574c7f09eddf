"""Runs a module of plain test functions under the MicroPython interpreter."""

import os
import subprocess

from tests.support.programs import ROOT, need_program

RUNNER = """
import sys
names = {"__name__": "checks"}
exec(open(sys.argv[-1]).read(), names)
for name in sorted(names):
    if name.startswith("test_"):
        names[name]()
        print("passed", name)
"""


def passed_under_micropython(path):
    """The names of the tests that passed; any failure fails the caller."""
    command = [need_program("micropython"), "-X", "heapsize=16M", "-c", RUNNER, str(path)]
    environment = os.environ | {"MICROPYPATH": f"{ROOT / 'firmware'}:{ROOT / 'tests/support'}"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return [line.split()[1] for line in result.stdout.splitlines() if line.startswith("passed ")]
