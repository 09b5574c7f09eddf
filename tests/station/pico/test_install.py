import os
import pty
import select
import subprocess
import tty
from contextlib import ExitStack

from tests.support.programs import BIN, ROOT, need_program


def test_mpremote_installs_a_package_that_loads(tmp_path):
    """Two terminals back to back stand in for the USB cable."""
    with ExitStack() as stack:
        (board_side, board_port), (host_side, host_port) = pty.openpty(), pty.openpty()
        for end in (board_side, board_port, host_side, host_port):
            tty.setraw(end)
            stack.callback(os.close, end)
        ends = {"stdin": board_port, "stdout": board_port, "stderr": board_port}
        board = stack.enter_context(
            subprocess.Popen([need_program("micropython")], env={"MICROPYPATH": f"{tmp_path}:.frozen"}, **ends)
        )
        stack.callback(board.kill)
        greeting = b""
        while b">>>" not in greeting:
            greeting += os.read(board_side, 1000)
        install = ["mip", "--target", tmp_path, "install", "firmware/package.json"]
        load = ["exec", "from pvsoil_station.pico.main import run; print('loaded', run.__name__)"]
        command = [BIN / "mpremote", "connect", os.ttyname(host_port), "resume", *install, "+", *load]
        host = stack.enter_context(subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True))
        stack.callback(host.kill)
        while host.poll() is None:
            for end in select.select([board_side, host_side], [], [], 0.1)[0]:
                os.write(host_side if end == board_side else board_side, os.read(end, 1000))
        assert host.stdout.read().endswith("loaded run\n")
