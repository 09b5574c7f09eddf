"""Reads station.toml."""

import codecs
import tomllib
import zoneinfo
from pathlib import Path

from ..core.errors import UserError
from ..core.settings import Settings


def load_settings(path: str | Path) -> Settings:
    """The checked settings in a TOML file, or a UserError that names the file, the key and the cure."""
    try:
        settings = Settings(tomllib.loads(_decode(Path(path).read_bytes())))
        time_zone(settings.site.timezone)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. `pvsoil-station init` writes a station.toml.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        cure = 'Text needs straight quotes ("like this"), and numbers a decimal point and no unit.'
        raise UserError(f"{path} is not valid TOML: {error}. {cure}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    return settings


def _decode(data: bytes) -> str:
    """Windows editors add a byte-order mark or save UTF-16, and tomllib takes neither."""
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if utf16 else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")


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
