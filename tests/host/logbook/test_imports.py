"""Imports are entries of the log. However they overlap, each moment counts once, and any of them can be undone."""

import json
from datetime import UTC, datetime

import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import current_analysis
from pvsoil.archive.rows import Batch, Run, StoredEvent, pack
from pvsoil.cli import COMMANDS
from pvsoil.logbook.book import Logbook
from pvsoil_station.posix.program import run_program
from tests.support.pipeline import INFO, deliver, record
from tests.support.station import NOON, TOML

DAY = 86400


@pytest.fixture
def pvsoil(target, archive, tmp_path, monkeypatch, capsys, caplog):
    """Runs a command on the archive, in this process, and gives all that it said."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(TOML)
    (tmp_path / "modules.toml").write_text(TOML.replace("0.160", "9.0"))

    def command(*words):
        caplog.clear()
        assert run_program("pvsoil", "pvsoil.cli", COMMANDS, [*words, "--db", target]) == 0
        return capsys.readouterr().out + caplog.text

    return command


def write(name, minutes, shift_s=0, start=NOON, scale=1):
    """Each minute has 1 mm of rain, and a current of its own."""
    with open(name, "w") as file:
        file.write("time,isc_ref,isc_soiled,t_ref,t_soiled,rain\n")
        for minute in minutes:
            current = scale * (0.15 + minute / 1e5)
            moment = datetime.fromtimestamp(start + 60 * minute + shift_s, UTC).isoformat()
            file.write(f"{moment},{current},{0.9 * current},25,25,1\n")
    return name


def rain(archive):
    rows = views.period(archive, "roof", "2000", "2100").daily
    assert rows == current_analysis(archive, "roof").daily
    return sum(row.rain for row in rows)


def imports(archive):
    return [row for row in views.log_rows(Logbook(archive, "roof")) if row.event == "import"]


@pytest.mark.parametrize(("shift_s", "together"), [(30, 60), (-30, 60), (0, 60), (1800, 90), (3600, 120)])
def test_an_overlap_counts_once_and_either_import_can_be_undone(archive, pvsoil, shift_s, together):
    pvsoil("import", write("a.csv", range(60)), "--config", "s.toml")
    (first,) = imports(archive)
    said = pvsoil("import", write("b.csv", range(60), shift_s), "--config", "s.toml")
    assert ("overlap" in said) == (shift_s not in (0, 3600))
    assert rain(archive) == pytest.approx(together, abs=1 * (shift_s < 0))
    pvsoil("log", "retract", first.id)
    assert rain(archive) == (60 if shift_s else 0)


def test_rows_that_two_imports_share_stay_when_the_first_is_undone(archive, pvsoil):
    with open("e.csv", "w") as file:
        file.write("time,event\n2025-06-15T06:00Z,wash_ref\n")
    for name, minutes in (("a.csv", range(40)), ("b.csv", range(30, 50))):
        pvsoil("import", write(name, minutes), "--config", "s.toml", "--events", "e.csv")
    first, second = imports(archive)
    assert (first.note, rain(archive)) == ("a.csv, e.csv", 50)
    for entry, left, events in ((first, 20, 1), (second, 0, 0)):
        pvsoil("log", "retract", entry.id)
        assert (rain(archive), len(Logbook(archive, "roof").events)) == (left, events)
    assert "40 new" in pvsoil("import", "a.csv", "--config", "s.toml", "--events", "e.csv")
    assert (rain(archive), len(Logbook(archive, "roof").events)) == (40, 1)


def test_undoing_an_import_undoes_its_settings(archive, pvsoil):
    pvsoil("import", write("a.csv", range(60)), "--config", "s.toml")
    before = current_analysis(archive, "roof")
    said = pvsoil("import", write("b.csv", range(60), DAY, scale=56), "--config", "modules.toml")
    assert "cells.ref.isc_stc 0.16 to 9.0" in said
    pvsoil("log", "retract", imports(archive)[1].id)
    assert current_analysis(archive, "roof") == before


def test_a_shunt_does_nothing_to_rows_from_files_and_the_import_says_so(archive, pvsoil, tmp_path):
    pvsoil("import", write("a.csv", range(60)), "--config", "s.toml")
    (tmp_path / "s.toml").write_text(TOML + "shunt_ohms = 1.1\n")
    assert "Rows from files keep their currents" in pvsoil("import", "--config", "s.toml")
    assert [row.sr_measured for row in current_analysis(archive, "roof").daily] == [0.9]


@pytest.mark.parametrize("order", [1, -1], ids=["old first", "new first"])
def test_the_files_on_either_side_of_a_replace_keep_their_own_settings(archive, pvsoil, order):
    files = [(write("a.csv", range(60)), "s.toml"), (write("b.csv", range(60), 3 * DAY, scale=56), "modules.toml")]
    for name, config in files[::order]:
        pvsoil("import", name, "--config", config)
    pvsoil("log", "add", "replace", "--time", "2025-06-17")
    assert [row.sr_measured for row in current_analysis(archive, "roof").daily] == [0.9, 0.9]
    pvsoil("import", "--config", "modules.toml", "--settings-at", "2025-06-15")
    assert [row.sr_measured for row in current_analysis(archive, "roof").daily] == [None, 0.9]


def test_a_live_stations_settings_and_records_stand(archive, pvsoil):
    deliver(archive, "roof", *(record(seq, rain=0.5) for seq in range(1, 31)))
    assert "they stand" in pvsoil("import", write("a.csv", range(60), 30), "--config", "modules.toml")
    assert (Logbook(archive, "roof").settings.cells["ref"].isc_stc, rain(archive)) == (0.16, 45)
    pvsoil("import", "a.csv", "--config", "modules.toml", "--overwrite-settings")
    deliver(archive, "roof", record(31))
    assert Logbook(archive, "roof").settings.cells["ref"].isc_stc == 9


def test_the_history_of_earlier_hardware_can_be_added_to_a_live_station(archive, pvsoil):
    deliver(archive, "roof", record(1))
    pvsoil("import", write("a.csv", range(60), -9 * DAY, scale=56), "--config", "modules.toml")
    pvsoil("log", "add", "replace", "--time", "2025-06-10")
    assert [row.sr_measured for row in current_analysis(archive, "roof").daily] == [0.9, 0.95065]


def test_what_an_older_release_imported_can_be_undone_too(archive, pvsoil):
    rows = [pack(NOON, NOON, {"isc_ref": 0.15, "isc_soiled": 0.14, "t_ref": 25, "rain": 7}, [])]
    event = StoredEvent("roof", "import", 5, NOON, "wash_ref", "", "")
    archive.store(Batch([Run("roof", "import", rows)], [event], infos={"roof": json.dumps(INFO)}))
    (old,) = imports(archive)
    pvsoil("import", write("a.csv", range(10), DAY), "--config", "s.toml")
    pvsoil("log", "retract", old.id)
    assert (rain(archive), Logbook(archive, "roof").events) == (10, [])
