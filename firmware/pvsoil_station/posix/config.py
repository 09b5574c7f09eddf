"""Reads station.toml."""

import codecs
import re
import tomllib
import zoneinfo
from datetime import datetime
from pathlib import Path

from ..core.errors import UserError
from ..core.settings import Settings

SYSTEM_CONFIG = Path("/etc/pvsoil/station.toml")
LOCAL_CONFIG = Path("station.toml")
# Text copied from a web page or a mail brings spaces that cannot be seen, which TOML takes only within quotes.
_QUOTED_OR_BLANK = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]"""
)


def load_settings(path: str | Path) -> Settings:
    """The checked settings in a TOML file, or a UserError that names the file, the key and the cure."""
    try:
        settings = Settings(tomllib.loads(_decode(Path(path).read_bytes())))
        time_zone(settings.site.timezone)
    except PermissionError as error:
        raise UserError(f"{path}: {error.strerror}. Use sudo.") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. `pvsoil-station init` or `pvsoil init` writes one.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        cure = 'Text needs straight quotes ("like this"), and numbers a decimal point and no unit.'
        raise UserError(f"{path} is not valid TOML: {error}. {cure}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    return settings


def write_new(path: Path, text: str) -> None:
    """Never over settings that are there."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UserError(f"{path} exists already. Move it away, or give another --config.") from None
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}.") from None


def _decode(data: bytes) -> str:
    """Windows editors add a byte-order mark or save UTF-16, and tomllib takes neither."""
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if utf16 else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    return _QUOTED_OR_BLANK.sub(lambda found: found[1] or " ", text)


def time_zone(name: str, key: str = "site.timezone") -> zoneinfo.ZoneInfo:
    """The zone of that name, or a UserError about `key` that offers the nearest name."""
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        import difflib

        zones = sorted(zoneinfo.available_timezones())
        spellings = {zone.rpartition("/")[2].lower(): zone for zone in zones} | {zone.lower(): zone for zone in zones}
        close = difflib.get_close_matches(name[:64].lower().replace(" ", "_"), spellings, n=1, cutoff=0.8)
        cure = f'Did you mean "{spellings[close[0]]}"?' if close else 'Use an IANA name such as "Europe/Madrid".'
        raise UserError(f"{key} = {name[:64]!r} is not a known time zone. {cure}") from None


def parse_time(text: str, flag: str, zone: str | None = None, first_year: int = 1971) -> int:
    """UTC seconds from ISO 8601. Without an offset it is in `zone`, or else in this machine's."""
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is None and zone:
            moment = moment.replace(tzinfo=time_zone(zone))
        if not first_year <= moment.year < 2200:
            raise ValueError
        return int(moment.timestamp())
    except ValueError:
        raise UserError(f"{flag} {text!r} is not a time. Write it like 2025-06-15 or 2025-06-15T08:30+02:00.") from None
