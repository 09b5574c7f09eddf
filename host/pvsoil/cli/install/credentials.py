"""The broker's certificate, and logins in the form that Mosquitto reads."""

import base64
import hashlib
import ipaddress
import secrets
import tempfile
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.posix.installation import Installation, run_tool

BROKER_FOLDER = "/etc/mosquitto/pvsoil"
_ROUNDS = 101  # as mosquitto_passwd 2.0 has it. The passwords are random, so more would add nothing
_NEW_KEY = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650".split()


def new_secret() -> str:
    return secrets.token_urlsafe(18)


def add_login(work: Installation, user: str, only_if_new: bool = False) -> str | None:
    """Returns the new password. One that the user had before no longer holds."""
    lines = (work.read(f"{BROKER_FOLDER}/passwords") or b"").decode().splitlines()
    others = [line for line in lines if line.partition(":")[0] != user]
    if only_if_new and others != lines:
        return None
    password, salt = new_secret(), secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    entry = f"{user}:$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
    work.write(f"{BROKER_FOLDER}/passwords", "".join(line + "\n" for line in (*others, entry)), 0o600)
    return password


def _alternative_name(name: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(name)}"
    except ValueError:
        return f"DNS:{name}"


def add_certificates(work: Installation, names: list[str] | None, own_name: str) -> None:
    """An authority is made once. The broker's certificate is made anew whenever `names` are given."""
    if not names and work.read(f"{BROKER_FOLDER}/broker.crt") is not None:
        return
    authority = {name: work.read(f"{BROKER_FOLDER}/{name}") for name in ("ca.crt", "ca.key")}
    if authority["ca.crt"] and not authority["ca.key"]:
        raise UserError(
            f"A certificate for new names needs ca.key. Put it back in {BROKER_FOLDER}, or leave --name out."
        )
    with tempfile.TemporaryDirectory() as folder:
        for name, data in authority.items():
            Path(folder, name).write_bytes(data or b"")
        if not authority["ca.crt"]:
            run_tool(
                [*_NEW_KEY, *"-subj /CN=pvsoil-ca -keyout ca.key -out ca.crt -addext keyUsage=keyCertSign".split()],
                folder,
            )
        reached_by = ",".join(map(_alternative_name, dict.fromkeys([*(names or [own_name]), "localhost"])))
        signed = "-subj /CN=pvsoil-broker -keyout broker.key -out broker.crt -CA ca.crt -CAkey ca.key".split()
        extensions = ["-addext", "basicConstraints=CA:FALSE", "-addext", f"subjectAltName={reached_by}"]
        run_tool([*_NEW_KEY, *signed, *extensions], folder)
        for path in sorted(Path(folder).iterdir()):
            work.write(f"{BROKER_FOLDER}/{path.name}", path.read_bytes(), 0o600 if path.suffix == ".key" else 0o644)
