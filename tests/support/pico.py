"""Starts the Pico's program under MicroPython, from the compiled files that `install --pico` writes."""

import os
import shutil

from tests.support.programs import ROOT, need_program, run
from tests.support.servers import Process
from tests.support.station import write_config


def pico(folder, *flags, clock='trust = "always"', dns=None):
    """With `dns`, it has Wi-Fi, whose DNS server is on that port of this machine."""
    write_config(folder, f"[sampling]\nsample_s = 0.5\nrecord_s = 1\noversample = 1\n[clock]\n{clock}\n")
    run("pvsoil-station", "pico", *flags, *(["--ssid", "field"] if dns else []), cwd=folder)
    run("pvsoil-station", "install", "--pico", folder)
    emulator = ROOT / "firmware/pvsoil_station/emulator"
    shutil.copytree(emulator, folder / "lib/pvsoil_station/emulator", dirs_exist_ok=True)
    command = [need_program("micropython"), "-X", "heapsize=245K", ROOT / "tests/support/pico_board.py", folder]
    environment = {"MICROPYPATH": f"{folder / 'lib'}:.frozen", "DNS": f"127.0.0.1:{dns}"}
    return Process(command, folder / "pico.log", env=os.environ | environment)
