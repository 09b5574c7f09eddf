"""Retiring, renaming, and the gaps in a station's streams."""

import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, current_analysis, outdated
from pvsoil.archive import open_archive
from pvsoil.logbook import corrections
from pvsoil.logbook import gaps as scanning
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.migrate import migrate_all
from pvsoil.logbook.names import choose
from pvsoil_station.core.errors import UserError
from tests.support.pipeline import deliver, record
from tests.support.programs import run
from tests.support.station import NOON

DAY = 86400


def day(number, **fields):
    """Half an hour around noon."""
    return [record(100 * number + seq, NOON + number * DAY + 60 * seq, period_s=60, **fields) for seq in range(1, 31)]


def fleet(archive):
    catch_up(archive, outdated(archive))
    page = views.fleet(archive, 10)
    assert page.total == len(page.rows)
    return {row.station: row for row in page.rows}


def rename(archive, old, new, stream=None):
    corrections.rename(Logbook(archive, old), new, stream, "command")


def measured(archive, station):
    return [row.sr_measured for row in current_analysis(archive, station).daily]


def test_a_renamed_station_keeps_its_history_and_calibration_under_either_id(archive, tmp_path):
    deliver(archive, "pi", {"seq": 0, "time": NOON - 3600, "event": "calibrate"}, *day(0))
    deliver(archive, "pi", *day(1, isc_soiled=0.1305))
    corrections.exclude(Logbook(archive, "pi"), NOON + 4 * DAY, NOON + 5 * DAY, None, None, "command")
    rename(archive, "pi", "roof")
    assert list(fleet(archive)) == choose(archive, None) == ["roof"]
    deliver(archive, "pi", *day(2, isc_soiled=0.1305))
    assert fleet(archive)["roof"].last_date == "2025-06-17"
    deliver(archive, "roof", *day(3, isc_soiled=0.1305), *day(4))
    assert measured(archive, "roof") == [1, 0.9, 0.9, 0.9]
    with pytest.raises(UserError, match="renamed to roof"):
        choose(archive, "pi")
    for old, new in (("roof", "yard"), ("yard", "pi")):
        rename(archive, old, new)
        assert (list(fleet(archive)), measured(archive, new)) == ([new], [1, 0.9, 0.9, 0.9])
    with open_archive(str(tmp_path / "copy.db"), create=True) as copy:
        migrate_all(archive, copy)
        assert (list(fleet(copy)), measured(copy, "pi")) == (["pi"], [1, 0.9, 0.9, 0.9])


def test_two_stations_that_ran_side_by_side_are_not_joined(archive):
    for name, poa in (("roof", 948.0), ("yard", 951.0)):
        deliver(archive, name, *day(0, poa=poa), *day(1, poa=poa), *day(2, poa=poa))
    with pytest.raises(UserError, match="another station"):
        rename(archive, "roof", "yard")


def test_the_records_of_a_station_that_shared_an_id_can_be_moved_out(archive):
    for stream, current in (("a", 0.145), ("b", 0.116)):
        deliver(archive, "pi", *day(0, isc_soiled=current), stream=stream)
    assert fleet(archive)["pi"].sr == pytest.approx(0.95, abs=0.002)
    rename(archive, "pi", "yard", "a")
    assert {name: round(row.sr, 2) for name, row in fleet(archive).items()} == {"yard": 0.95, "pi": 0.76}
    assert "shared_id" not in [found.code for found in views.summary(archive, "pi").diagnostics]


def test_a_retired_station_is_listed_last_and_can_be_revived(archive, target):
    for name, current in (("roof", 0.1), ("yard", 0.145)):
        deliver(archive, name, *day(0, isc_soiled=current))
    run("pvsoil", "station", "retire", "roof", "--db", target)
    assert [(name, row.retired) for name, row in fleet(archive).items()] == [("yard", False), ("roof", True)]
    assert "retired" in run("pvsoil", "station", "list", "--db", target).stdout
    revival = corrections.revive(Logbook(archive, "roof"), None, "command")
    assert [row.retired for row in fleet(archive).values()] == [False, False]
    corrections.retract(Logbook(archive, "roof"), revival.id, None, "command")
    assert fleet(archive)["roof"].retired


def gaps(archive):
    fleet(archive)
    found = scanning.find_gaps(Logbook(archive, "roof"))
    return [
        (gap.first, gap.last, gap.start and (gap.start - NOON) // 60 + 1, (gap.end - NOON) // 60 + 1) for gap in found
    ]


def test_gaps_are_shown_until_they_are_filled(archive, target, monkeypatch):
    monkeypatch.setattr(scanning, "_NUMBERS_AT_ONCE", 4)
    event = {"seq": 9, "time": NOON - DAY, "event": "wash_ref"}
    deliver(archive, "roof", *map(record, [3, 4, 5, 6, 7, 8, 20, 21]), event)
    assert gaps(archive) == [(1, 2, None, 3), (10, 19, 8, 20)]
    assert fleet(archive)["roof"].missing == 12
    assert "12 records have not arrived" in views.summary(archive, "roof").diagnostics[-1].message
    assert "numbers 10 to 19 of stream s1" in run("pvsoil", "station", "show", "roof", "--db", target).stdout
    deliver(archive, "roof", *map(record, [1, 2, 14, 23]))
    assert gaps(archive) == [(10, 13, 8, 14), (15, 19, 14, 20), (22, 22, 21, 23)]
    deliver(archive, "roof", *map(record, range(10, 30)))
    assert gaps(archive) == []


@pytest.mark.parametrize("numbers", [range(1, 3000, 10), range(NOON, NOON + 5)], ids=["by tens", "from the time"])
def test_a_logger_that_does_not_count_from_one_by_ones_has_no_gaps(archive, numbers):
    deliver(archive, "roof", *(record(seq, NOON + index) for index, seq in enumerate(numbers)))
    assert gaps(archive) == []
