"""`pvsoil install`: the broker's settings and logins, the collector and the dashboard, as services on this machine."""

import argparse
import re
import socket
from importlib.resources import files

from pvsoil_station.core import protocol
from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.installation import Installation, add_install_arguments

from .credentials import BROKER_FOLDER, add_certificates, add_login, new_secret

_SERVICES = ("pvsoil-collector.service", "pvsoil-dashboard.service")
_OWN_USERS = ("collector", "operator", "viewer")
_LOCAL_BROKER = "mqtts://localhost:8883"
_CA = "/etc/pvsoil/ca.crt"
_LOGINS = "/etc/pvsoil/logins"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--name", metavar="HOST", action="append", help="a name or address by which stations reach this machine")
    add("--station", metavar="ID", action="append", default=[], help="make a login for this station")
    add_install_arguments(parser)


def _check(names: list[str], stations: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"[A-Za-z0-9][\w.:-]{0,252}", name, re.ASCII):
            raise UserError(f"--name {name[:80]!r} is neither a host's name nor an address.")
    for station in stations:
        if not protocol.is_name(station) or station in _OWN_USERS:
            raise UserError(
                f"--station {station[:80]!r}: use {protocol.NAME_RULE}, other than {', '.join(_OWN_USERS)}."
            )


def _login_lines(work: Installation, user: str) -> str:
    return f"PVSOIL_MQTT_USERNAME={user}\nPVSOIL_MQTT_PASSWORD={add_login(work, user)}\n"


def _logins(work: Installation, stations: list[str]) -> None:
    """A login that is there already stays as it is."""
    if work.read("/etc/pvsoil/collector.env") is None:
        work.write("/etc/pvsoil/collector.env", f"BROKER={_LOCAL_BROKER}\n{_login_lines(work, 'collector')}", 0o600)
    if work.read("/etc/pvsoil/dashboard.env") is None:
        text = f"PVSOIL_TOKEN={new_secret()}\nOPTIONS=--broker {_LOCAL_BROKER} --ca-file {_CA}\n"
        work.write("/etc/pvsoil/dashboard.env", text + _login_lines(work, "operator"), 0o600)
    for user in ("viewer", *stations):
        if work.read(f"{_LOGINS}/{user}/password") is None and (password := add_login(work, user, user == "viewer")):
            work.write(f"{_LOGINS}/{user}/password", password + "\n", 0o600)
            work.write(f"{_LOGINS}/{user}/ca.crt", work.read(_CA) or b"")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments.name or [], arguments.station)
    work, own = Installation(arguments.root), files(__name__)
    if arguments.root is None and not arguments.dry_run and not work.place("/etc/mosquitto/mosquitto.conf").exists():
        raise UserError("Mosquitto is not installed. Run: sudo apt-get install mosquitto")
    for name in _SERVICES:
        work.add_unit(name, (own / name).read_text())
    work.write_once("/etc/mosquitto/conf.d/pvsoil.conf", (own / "pvsoil.conf").read_text())
    work.write_once(f"{BROKER_FOLDER}/acl", (own / "acl").read_text(), 0o600)
    add_certificates(work, arguments.name, socket.gethostname())
    work.write_once(_CA, work.read(f"{BROKER_FOLDER}/ca.crt") or b"")
    _logins(work, arguments.station)
    work.add_user()
    private = [f"{BROKER_FOLDER}/{name}" for name in ("acl", "passwords", "broker.key")]
    work.commands += [["chown", "mosquitto:", *private], ["systemctl", "daemon-reload"]]
    work.start("mosquitto.service", *_SERVICES)
    work.carry_out(arguments.dry_run)
    for station in arguments.station:
        print(f"Copy the two files in {_LOGINS}/{station} to that station.")
    print("The dashboard is at http://localhost:8080, and its token is in /etc/pvsoil/dashboard.env.")
    return 0
