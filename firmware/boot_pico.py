"""Installed on a Pico W as main.py."""

from pvsoil_station.pico.main import run

run()
