import ast
import re
from pathlib import Path

from tests.support.micropython import passed_under_micropython
from tests.support.programs import ROOT

FIRMWARE = ROOT / "firmware/pvsoil_station"


def test_the_cores_tests_pass_under_micropython():
    path = Path(__file__).with_name("test_core.py")
    assert passed_under_micropython(path) == sorted(re.findall(r"^def (test_\w+)", path.read_text(), re.MULTILINE))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_core_imports_no_adapter_and_the_firmware_no_host():
    for path in FIRMWARE.rglob("*.py"):
        for name in imports(path):
            assert name.split(".")[0] != "pvsoil", path
            assert not (path.parent.name == "core" and re.match(r"(\.\.|pvsoil_station\.)\w", name)), path
