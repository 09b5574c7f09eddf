"""`pvsoil-station install`"""

import argparse
import filecmp
import grp
import logging
import os
import shutil
import tempfile
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from ..core.errors import UserError
from ..core.settings import Settings
from ..core.wiring import Wiring
from ..posix.config import LOCAL_CONFIG, SYSTEM_CONFIG, load_settings
from ..posix.installation import USER, Installation, add_install_arguments, run_tool

log = logging.getLogger(__name__)
_SERVICE = "pvsoil-station.service"
_GROUPS = ("gpio", "i2c", "spi", "dialout")
_SECRETS = ("password_file", "key_file")
PICO_MAIN = '"""Installed on a Pico W as main.py."""\n\nfrom pvsoil_station.pico.main import run\n\nrun()\n'
NOT_ON_A_PICO = ("core/ports.py", "core/rs485.py", "core/bus_readings.py")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="F", type=Path, help=f"copied to {SYSTEM_CONFIG} (default: ./station.toml, once)"
    )
    parser.add_argument("--pico", metavar="D", type=Path, help="in place of the service, write a Pico W's files to D")
    add_install_arguments(parser)


def _replace_keeping(work: Installation, path: str, data: bytes, mode: int) -> None:
    if (before := work.read(path)) not in (None, data):
        work.write(f"{path}.before", before or b"", 0o600)
    work.write(path, data, mode)


def _login_files(settings: Settings) -> dict[str, str]:
    """By key, those that are named relative to the settings file."""
    table = settings.tables["mqtt"]
    return {key: name for key, name in table.items() if key.endswith("_file") and name and not Path(name).is_absolute()}


def _copy_login_file(work: Installation, key: str, name: str, folder: Path) -> None:
    if ".." in Path(name).parts:
        raise UserError(f"mqtt.{key} lies outside {folder.absolute()}. Move it there, or give its whole path.")
    try:
        data = (folder / name).read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read mqtt.{key}, {folder / name}: {error.strerror}.") from None
    _replace_keeping(work, str(SYSTEM_CONFIG.parent / name), data, 0o640 if key in _SECRETS else 0o644)


def _renew_login_files(work: Installation, settings: Settings) -> None:
    """One in the current folder replaces an older installed one, as when the host has given a new password."""
    for key, name in _login_files(settings).items():
        installed = work.place(str(SYSTEM_CONFIG.parent / name))
        if not os.path.isfile(name):
            continue
        if not installed.exists() or os.path.getmtime(name) > installed.stat().st_mtime:
            _copy_login_file(work, key, name, Path())
        elif not filecmp.cmp(name, installed, shallow=False):
            log.warning("%s is kept, as ./%s is older. To use that, touch it and run this again.", installed, name)


def _settings(work: Installation, given: Path | None) -> Settings | None:
    """Settings that are installed already are replaced only by `--config`, and then kept beside the new ones."""
    if given is None and work.read(str(SYSTEM_CONFIG)) is not None:
        installed = work.place(str(SYSTEM_CONFIG))
        settings = load_settings(installed)
        if os.path.isfile(LOCAL_CONFIG) and not filecmp.cmp(LOCAL_CONFIG, installed, shallow=False):
            log.warning("%s is kept. To replace it with ./%s, add --config %s.", installed, LOCAL_CONFIG, LOCAL_CONFIG)
        _renew_login_files(work, settings)
        return settings
    source = given or LOCAL_CONFIG
    if given is None and not source.exists():
        return None
    settings = load_settings(source)
    _replace_keeping(work, str(SYSTEM_CONFIG), source.read_bytes(), 0o640)
    for key, name in _login_files(settings).items():
        _copy_login_file(work, key, name, source.parent)
    return settings


def _service(work: Installation, given: Path | None) -> str:
    settings = _settings(work, given)
    work.add_unit(_SERVICE, (files("pvsoil_station.posix") / _SERVICE).read_text())
    work.add_user()
    if groups := [group.gr_name for group in grp.getgrall() if group.gr_name in _GROUPS]:
        work.commands.append(["usermod", "--append", "--groups", ",".join(groups), USER])
    work.commands.append(["install", "-d", "-o", USER, "-g", USER, "/var/lib/pvsoil"])
    if private := [path for path, (_, mode) in work.files.items() if mode == 0o640]:
        work.commands.append(["chgrp", USER, *private])
    work.commands.append(["systemctl", "daemon-reload"])
    if settings is None:
        return "There are no settings yet. Run `pvsoil-station init`, and then this again."
    wiring = Wiring(settings)
    if not settings.tables["mqtt"]["broker"]:
        raise UserError("The settings name no broker. Set mqtt.broker, and run this again.")
    if (wiring.converters or wiring.buses) and shutil.which("raspi-config"):
        work.commands += [["raspi-config", "nonint", job, "0"] for job in ("do_i2c", "do_spi")]
    work.start(_SERVICE)
    return "Next: sudo pvsoil-station check"


def _pico(work: Installation, folder: Path) -> str:
    """Compiled here, because compiling on the board leaves too little memory for TLS."""
    if not find_spec("mpy_cross"):
        raise UserError("A Pico's files need MicroPython's compiler. Install pvsoil with the extra [pico].")
    import mpy_cross

    package = Path(__file__).parents[1]
    sources = [package / "__init__.py", *sorted(package.glob("core/*.py")), *sorted(package.glob("pico/*.py"))]
    with tempfile.TemporaryDirectory() as scratch:
        for name in (source.relative_to(package) for source in sources):
            if name.as_posix() not in NOT_ON_A_PICO:
                run_tool([mpy_cross.mpy_cross, "-s", name.name, "-o", "out.mpy", str(package / name)], scratch)
                work.write(f"/lib/pvsoil_station/{name.with_suffix('.mpy')}", Path(scratch, "out.mpy").read_bytes())
    work.write("/main.py", PICO_MAIN)
    return f"Next: pvsoil-station pico --ssid NAME --output {folder}/station.json"


def run(arguments: argparse.Namespace) -> int:
    if arguments.pico and (arguments.root or arguments.config):
        raise UserError("--pico writes only the program, and takes neither --root nor --config.")
    work = Installation(arguments.pico or arguments.root)
    after = _pico(work, arguments.pico) if arguments.pico else _service(work, arguments.config)
    work.carry_out(arguments.dry_run)
    print(after)
    return 0
