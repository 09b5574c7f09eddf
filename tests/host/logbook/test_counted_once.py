"""Where two features meet, nothing is lost and nothing counts twice. Each test runs on SQLite and on ClickHouse."""

import json
import uuid

import numpy as np
import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, current_analysis, outdated
from pvsoil.archive import open_archive
from pvsoil.archive.rows import Batch, Run, pack
from pvsoil.data.tables import Event, Readings
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.imports import store_files
from pvsoil.logbook.migrate import migrate_all
from pvsoil.logbook.names import choose, stations
from pvsoil.logbook.stored import Correction, SettingsEntry
from pvsoil_station.core.errors import UserError
from tests.support.exchange import DAY, YEAR, Card, HostClock, send, settle
from tests.support.pipeline import INFO, clickhouse_is_slow, deliver, record
from tests.support.portable import CELL, NOON
from tests.surface.outputs import program

pytestmark = clickhouse_is_slow
WEAKER = INFO | {"cells": {"ref": CELL, "soiled": CELL | {"isc_stc": 0.14}}}


@pytest.fixture
def clock(monkeypatch):
    return HostClock(monkeypatch)


def rain(archive, station="roof"):
    """In mm, which is the number of records that count. The pages, which use caches, must agree with them."""
    catch_up(archive, outdated(archive))
    rows = views.period(archive, station, "2000", "2100").daily
    assert rows == current_analysis(archive, station).daily
    total = sum(row.rain for row in rows)
    assert total == len(Logbook(archive, station).readings())
    return total


def rename(archive, old, new, stream=None):
    corrections.rename(Logbook(archive, old), new, stream, "command")


def retract_the_wash(archive, station):
    (wash,) = (entry for entry in Logbook(archive, station).entries() if entry.event == "wash_both")
    return corrections.retract(Logbook(archive, station), wash.id, None, "command")


def four_days(*cards):
    for day in range(4):
        for card in cards:
            card.day = day
            card.measure(5)
    return cards[0].log("wash_both")


def change_id(card, name):
    card.id = name
    return card.boot().measure()


@pytest.mark.parametrize("id_first", [False, True], ids=["renamed first", "id changed first"])
def test_a_change_of_id_doubles_no_record_and_brings_no_retracted_wash_back(archive, target, clock, id_first):
    settle(archive, clock, card := four_days(Card()))
    retraction = retract_the_wash(archive, "pi")
    if id_first:
        settle(archive, clock, change_id(card, "roof"))
    rename(archive, "pi", "roof")
    if not id_first:
        settle(archive, clock, change_id(card, "roof"))
        assert card.sent == 22  # so nothing was asked for again
    assert (rain(archive), Logbook(archive, "roof").events) == (21, [])
    for table, count in (("records", 21), ("events", 1)):
        assert len(json.loads(program("pvsoil", f"export --db {target} --table {table} --format json"))) == count
    corrections.retract(Logbook(archive, "roof"), retraction.id, None, "command")
    assert len(Logbook(archive, "roof").events) == 1


@pytest.mark.parametrize("id_first", [False, True], ids=["moved first", "id changed first"])
def test_nor_does_the_cure_for_a_shared_id(archive, clock, id_first):
    moving, staying = Card(stream="a" * 12), Card(stream="b" * 12, isc_soiled=0.116)
    settle(archive, clock, four_days(moving, staying), staying)
    retraction = retract_the_wash(archive, "pi")
    if id_first:
        settle(archive, clock, change_id(moving, "roof"), staying)
        with pytest.raises(UserError, match="--stream"):
            rename(archive, "pi", "roof")
    rename(archive, "pi", "roof", "a" * 12)
    settle(archive, clock, moving if id_first else change_id(moving, "roof"), staying.measure())
    assert (rain(archive), rain(archive, "pi"), Logbook(archive, "roof").events) == (21, 21, [])
    assert [each.mqtt_id for each in stations(archive)] == ["pi", "roof"]
    corrections.retract(Logbook(archive, "roof"), retraction.id, None, "command")
    assert len(Logbook(archive, "roof").events) == 1


@pytest.mark.parametrize("by_an_older_collector", [False, True])
def test_under_a_new_id_each_period_keeps_its_settings(archive, clock, by_an_older_collector):
    send(archive, clock, card := Card().measure(5))
    card.day, card.info = 3, WEAKER
    corrections.add_event(Logbook(archive, "pi"), "replace", NOON + 2 * DAY, None, "command", False)
    send(archive, clock, card.boot().measure(5))
    if by_an_older_collector:  # which made no entry for an id's first settings
        archive.store(Batch(infos={"roof": json.dumps(WEAKER, sort_keys=True)}))
    settle(archive, clock, change_id(card, "roof"))
    rename(archive, "pi", "roof")
    assert [period.settings.cells["soiled"].isc_stc for period in Logbook(archive, "roof").periods] == [0.16, 0.14]


def test_and_a_change_of_settings_that_was_retracted_stays_so(archive, clock):
    send(archive, clock, card := Card().measure(5))
    card.info = WEAKER
    send(archive, clock, card.boot())
    corrections.retract(Logbook(archive, "pi"), Logbook(archive, "pi").entries()[0].id, None, "command")
    rename(archive, "pi", "roof")
    send(archive, clock, change_id(card, "roof"))
    assert Logbook(archive, "roof").settings.cells["soiled"].isc_stc == 0.16


def imported(book, first, count, events=()):
    """Rows of a minute each."""
    rows = Readings(NOON + 60 * np.arange(first, first + count), {"rain": np.ones(count)})
    return store_files(book, json.dumps(INFO), rows, events, "file").entry


def undo(archive, entry, station="roof"):
    corrections.retract(Logbook(archive, station), entry, None, "command")
    return rain(archive, station)


def test_two_imports_at_once_are_undone_one_by_one(archive, clock):
    imported(Logbook(archive, "roof"), 0, 1)
    books = [Logbook(archive, "roof"), Logbook(archive, "roof")]
    assert [len(book.all_corrections) for book in books] == [1, 1]  # as each has read the log before either writes
    first, second = imported(books[0], 10, 10), imported(books[1], 15, 100)
    assert (rain(archive), undo(archive, first), undo(archive, second)) == (106, 101, 1)


def test_and_so_are_those_of_two_archives_that_were_put_together(archive, tmp_path):
    with open_archive(str(tmp_path / "old.db"), create=True) as old:
        first, second = imported(Logbook(old, "roof"), 0, 10), imported(Logbook(archive, "roof"), DAY // 60, 100)
        migrate_all(old, archive)
    assert (rain(archive), undo(archive, first), undo(archive, second)) == (110, 100, 0)


def test_and_two_that_an_older_release_gave_one_stream(archive):
    for name, times in (("x1", [NOON, NOON + 60]), ("x2", [NOON + DAY])):
        details = {"start": times[0], "end": times[-1] + 1, "stream": "import-2"}
        entry = Correction(id=name, kind="import", logged=1, source="import", **details)
        rows = Run("roof", "import-2", [pack(time, time, {"rain": 1}, []) for time in times])
        archive.store(Batch([rows], infos={"roof": json.dumps(INFO)}, documents=[entry.document("roof")]))
    assert (rain(archive), undo(archive, "x1"), undo(archive, "x2")) == (3, 1, 0)


def test_rows_that_fill_single_holes_hide_none_of_a_later_import(archive):
    for first, count in ((1, 20), (0, 22), (22, 30)):
        imported(Logbook(archive, "roof"), first, count)
    assert rain(archive) == 52


def test_nor_do_those_that_are_left_of_an_import_that_was_undone(archive):
    entries = [imported(Logbook(archive, "roof"), *rows) for rows in ((10, 10), (0, 11), (19, 10))]
    assert undo(archive, entries[0]) == 21
    imported(Logbook(archive, "roof"), 11, 8)
    assert rain(archive) == 29
    rename(archive, "roof", "yard")  # under which no rows are borrowed
    undo(archive, Logbook(archive, "yard").standing("import")[-1].id, "yard")
    imported(Logbook(archive, "yard"), 11, 8)
    assert rain(archive, "yard") == 29


def test_a_file_that_is_imported_under_both_names_counts_once(archive):
    wash = [Event(NOON, "wash_both")]
    first = imported(Logbook(archive, "pi"), 0, 10, wash)
    rename(archive, "pi", "roof")
    second = imported(Logbook(archive, "roof"), 5, 10, wash)
    assert (rain(archive), len(Logbook(archive, "roof").events)) == (15, 1)
    assert (undo(archive, first), len(Logbook(archive, "roof").events)) == (10, 1)
    assert (undo(archive, second), Logbook(archive, "roof").events) == (0, [])


def test_a_retraction_follows_its_event_into_an_archive_that_has_another_with_that_number(archive, tmp_path):
    with open_archive(str(tmp_path / "old.db"), create=True) as old:
        deliver(old, "roof", {"seq": 1, "time": NOON, "event": "wash_both"})
        retract_the_wash(old, "roof")
        deliver(archive, "roof", {"seq": 1, "time": NOON + DAY, "event": "wash_ref"})
        migrate_all(old, archive)
    assert [event.kind for event in Logbook(archive, "roof").events] == ["wash_ref"]


def test_a_rename_since_the_backup_comes_back_with_migrate(archive, clock, tmp_path):
    with open_archive(str(tmp_path / "old.db"), create=True) as old:
        send(old, clock, Card().measure(5))
        rename(old, "pi", "yard")
        migrate_all(old, archive)
        rename(old, "yard", "roof")
        corrections.retire(Logbook(old, "roof"), None, "command")
        migrate_all(old, archive)
    assert (choose(archive, None), rain(archive), stations(archive, ["roof"])[0].retired) == (["roof"], 5, True)


@pytest.fixture
def lose_the_archive(target, tmp_path):
    """Makes a backup of `archive`, and later gives another one that `pvsoil restore` has made of it."""

    def back_up(archive):
        with open_archive(str(tmp_path / "backup.db"), create=True) as backup:
            migrate_all(archive, backup)

        def restore():
            db = f"{target.rpartition('/')[0]}/test_{uuid.uuid4().hex}"
            program("pvsoil", f"restore --db {db} {tmp_path}/backup.db")
            return db

        return restore

    return back_up


@pytest.mark.parametrize(
    ("before_backup", "lost", "takes_numbers"),
    [(0, 140, True), (5, 10, True), (5, 145, True), (5, 160, True), (0, 10, False), (5, 10, False)],
    ids=["the whole branch", "a part", "up to the old end", "past it", "older, whole", "older, a part"],
)
def test_what_a_restored_card_sent_since_the_backup_is_fetched_again(
    archive, clock, lose_the_archive, before_backup, lost, takes_numbers
):
    send(archive, clock, card := Card("roof", takes_numbers=takes_numbers).measure(400))
    image = card.image()
    send(archive, clock, card.measure(150))
    send(archive, clock, card.boot(image).measure(before_backup))
    restore = lose_the_archive(archive)
    send(archive, clock, card.measure(lost))
    with open_archive(db := restore()) as restored:
        send(restored, clock, card.measure())
        assert "No gaps" not in program("pvsoil", f"station show roof --db {db}")
        settle(restored, clock, card)
        assert rain(restored) == card.made
        assert "No gaps" in program("pvsoil", f"station show roof --db {db}")
    assert card.sent < card.made + lost + 300  # and not the whole spool


def test_a_record_in_the_place_of_an_old_event_hides_none_of_a_restored_cards(archive, clock):
    image = (card := Card("roof").measure(5)).image()
    send(archive, clock, card.measure(5).log("note").measure(9))
    send(archive, clock, card.boot(image).measure(12))
    assert rain(archive) == card.made - 1


@pytest.mark.parametrize("takes_numbers", [True, False], ids=["this release", "an older station"])
@pytest.mark.parametrize("days", [(0, -3, -3), (0, 9, 0)], ids=["back", "forth and back"])
def test_a_gap_beside_a_step_of_the_stations_clock_is_filled(archive, clock, tmp_path, days, takes_numbers):
    card = Card("roof", takes_numbers=takes_numbers)
    with open_archive(str(tmp_path / "elsewhere.db"), create=True) as elsewhere:
        for card.day, taker in zip(days, (archive, elsewhere, archive), strict=True):
            send(taker, clock, card.measure(20))
    for wait_s in (0,) if takes_numbers else (0, 100, 1000):
        clock.now += wait_s
        settle(archive, clock, card.measure())
    assert rain(archive) == card.made


def test_settings_that_an_older_collector_stored_after_its_clock_was_ahead_hold(archive, clock):
    texts = [json.dumps(info, sort_keys=True) for info in (INFO, WEAKER, INFO)]
    for number, (info, logged) in enumerate(zip(texts, (clock.now - 10, clock.now + YEAR, clock.now), strict=True)):
        entry = SettingsEntry(id=f"x{number}", info=info, logged=logged, source="station", after=NOON)
        archive.store(Batch(infos={"roof": info}, documents=[entry.document("roof")]))
    assert Logbook(archive, "roof").settings.cells["soiled"].isc_stc == 0.16


def test_overlaps_are_decided_alike_however_many_days_are_read(archive):
    for stream, shift_s in (("s1", 1800), ("s2", 0)):
        hours = (record(hour + 1, NOON + 3600 * hour + shift_s, rain=1.0) for hour in range(72))
        deliver(archive, "roof", *hours, stream=stream)
    book = Logbook(archive, "roof")
    by_day = [len(book.readings(day * DAY, (day + 1) * DAY)) for day in sorted(book.day_versions)]
    assert sum(by_day) == len(book.readings()) == 73  # the second stream's first hour begins before the first's
