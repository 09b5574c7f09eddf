import re
import tomllib

import pytest

from pvsoil_station.core import keys
from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings, settings_from_info
from pvsoil_station.core.wiring import Wiring
from pvsoil_station.posix.broker import find_broker
from pvsoil_station.posix.config import load_settings
from tests.support.programs import ROOT, run
from tests.support.station import TOML


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("alpha = 0.0005", "alpha = 0.05", ["cells.ref.alpha", "%/K", "alpha = 0.0005"]),
        ("alpha = 0.0005", "alpha = -0.0005", ["cells.ref.alpha", "negative", "coefficient of Isc"]),
        ("isc_stc", "isc_sct", ["cells.ref.isc_sct", "Did you mean cells.ref.isc_stc"]),
        ('"UTC"', '"Europe/Amsterdm"', ["site.timezone", '"Europe/Amsterdam"']),
    ],
)
def test_the_command_refuses_a_mistake_with_the_key_and_the_cure(tmp_path, old, new, words):
    (tmp_path / "station.toml").write_text(TOML.replace(old, new, 1))
    result = run("pvsoil-station", "run", "--emulate", "--state-dir", "state", status=2, cwd=tmp_path)
    assert all(word in result.stderr for word in words)
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[site]", "[sites]", "Did you mean site"),
        ("latitude = 40.0", "", r"site\.latitude is missing"),
        ("latitude = 40.0", "latitude = 140", "from -90 to 90"),
        ("latitude = 40.0", "latitude = nan", "from -90 to 90"),
        ("latitude = 40.0", "latitude = true", "must be a number"),
        ("latitude = 40.0", 'latitude = "40"', "without quotes"),
        ("latitude = 40.0", "latitude = 40,5", "line 5"),
        ("isc_stc = 0.160", "isc_stc = 160", "not mA"),
        ('"roof"', '"roof/#"', r"station\.id"),
        ('"UTC"', '"../../etc/passwd"', "not a known time zone"),
        ('"UTC"', '"Europe"', "not a known time zone"),
        ("[cells.ref]", "[cells.clean]", "no cell named 'ref'"),
        ("[cells.soiled]", "[cells.air]", "rename this cell"),
        ("[cells.ref]", "[cells.ref]\nwashed = 'weekly'", r"cells\.ref\.washed.*by_hand"),
        ("[cells.soiled]", "[cells.soiled]\nwashed = 'daily'", "Move this key to its reference's table"),
        ("[site]", "[mqtt]\npassword = 'hunter2'\n[site]", r"Did you mean mqtt\.password_file\?$"),
        ("[site]", "[sampling]\nsample_s = 120\n[site]", "longer than"),
        ("[site]", "[modbus]\ncell = 'ref'\n[site]", "must name a soiled cell"),
    ],
)
def test_other_mistakes_are_named(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(TOML.replace(old, new, 1))
    with pytest.raises(UserError, match=message):
        load_settings(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(("# 25 °C\n" + TOML).replace("\n", "\r\n").encode(encoding))
    assert load_settings(tmp_path / "s.toml").document == tomllib.loads(TOML)


def test_info_from_a_newer_station_is_still_understood():
    info = Settings(tomllib.loads(TOML)).info()
    info["site"]["altitude"] = 12
    settings = settings_from_info("other", info | {"later": {}})
    assert (settings.id, settings.site.latitude, len(settings.pairs)) == ("other", 40.0, 1)


def test_init_writes_a_file_that_works_with_every_example_switched_on(tmp_path):
    run("pvsoil-station", "init", "--id", "east", "--latitude", "-33.5", "--timezone", "Africa/Cairo", cwd=tmp_path)
    settings = load_settings(tmp_path / "station.toml")
    assert (settings.id, settings.site.latitude, settings.site.timezone) == ("east", -33.5, "Africa/Cairo")
    text = re.sub(r"^# (\[|\w+ = )", r"\1", (tmp_path / "station.toml").read_text(), flags=re.MULTILINE)
    full = Settings(tomllib.loads(text))
    assert set(keys.OPTIONAL_TABLES) - {"rs485"} <= set(full.tables)
    assert sorted(Wiring(full).converters) == ["coated", "poa", "soiled"]
    assert all(full.tables[name] == settings.tables[name] for name in ("poa", "rtd", "sampling", "spool", "clock"))
    assert "exists already" in run("pvsoil-station", "init", status=2, cwd=tmp_path).stderr


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs/settings.md").read_text()
    tables = keys.TABLES | keys.OPTIONAL_TABLES | {"cells.NAME": keys.CELL, "cells.NAME.wiring": keys.WIRING}
    assert [(name, key.name) for name in tables for key in tables[name] if f"`{name}.{key.name}`" not in manual] == []


@pytest.mark.parametrize(
    "url", ["http://host", "mqtt://", "mqtt://user:hunter2@host:port", "mqtt://a..b", "mqtt://h/x"]
)
def test_a_bad_broker_url_is_refused_without_showing_it(url):
    with pytest.raises(UserError, match="mqtt://HOST:PORT") as refusal:
        find_broker({"broker": url})
    assert "hunter2" not in str(refusal.value)


def test_a_broker_never_shows_its_password():
    broker = find_broker({"broker": "mqtts://me:hunter%32@[::1]"})
    assert (broker.password, str(broker)) == ("hunter2", "mqtts://[::1]:8883")
    assert "hunter" not in repr(broker)
