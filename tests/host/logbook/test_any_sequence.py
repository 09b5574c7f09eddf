"""Whatever is sent, renamed, imported, retracted and restored, in whatever order, each record counts exactly once."""

import json
import random
import uuid
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, current_analysis, outdated
from pvsoil.aggregates.stored_days import current_hours
from pvsoil.archive import open_archive
from pvsoil.data.tables import Readings
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil.logbook.gaps import find_gaps
from pvsoil.logbook.imports import store_files
from pvsoil.logbook.migrate import migrate_all
from pvsoil.logbook.names import choose, naming_of
from tests.support.exchange import YEAR, Card, HostClock, send, settle
from tests.support.pipeline import INFO
from tests.support.portable import CELL, NOON
from tests.surface.outputs import program

FILE_ROWS = range(10_000, 10_012)  # the serials of a logger's file, of which each import takes a part


@dataclass
class Expected:
    """What an archive must hold. A backup has a copy of it."""

    stored: set = field(default_factory=set)  # the serials of the station's records and events
    imports: dict = field(default_factory=dict)  # the serials of each, by its entry
    retracted: set = field(default_factory=set)  # imports, and the serials of events

    def add(self, other):
        self.stored |= other.stored
        self.imports |= other.imports
        self.retracted |= other.retracted


class World:
    """One station, its operator and its archive. Each method in STEPS is something that may happen to them."""

    def __init__(self, seed, target, folder, clock):
        self.random, self.clock, self.folder, self.db = random.Random(seed), clock, folder, target
        self.archive = open_archive(target, create=True)
        self.card, self.expected, self.names = Card("name0").measure(), Expected(), 0
        self.images, self.backups, self.set_aside = [self.card.image()], [], []
        send(self.archive, clock, self.card)

    def book(self):
        """Of the station that the card's id belongs to."""
        return Logbook(self.archive, naming_of(self.archive, self.card.id).owner or self.card.id)

    def fresh_name(self):
        self.names += 1
        return f"name{self.names}"

    def measure(self):
        for _ in range(self.random.randint(1, 9)):
            self.card.log("wash_array") if self.random.random() < 0.25 else self.card.measure()
        if self.random.random() < 0.8:
            send(self.archive, self.clock, self.card)

    def ask_for_gaps(self):
        settle(self.archive, self.clock, self.card.measure())

    def step_the_stations_clock(self):
        self.card.day = self.random.randrange(-2, 3)

    def step_the_hosts_clock(self):
        """For the time of one other step."""
        error_s = self.random.choice([YEAR, -YEAR])
        self.clock.now += error_s
        self.random.choice([self.ask_for_gaps, self.change_settings, self.import_rows, self.rename, self.retract])()
        self.clock.now -= error_s

    def change_settings(self):
        rating = self.random.choice([0.15, 0.16, 0.17])
        self.card.info = INFO | {"cells": {"ref": CELL, "soiled": CELL | {"isc_stc": rating}}}
        send(self.archive, self.clock, self.card.boot())

    def change_the_id(self):
        """To the station's name, if it was renamed, or else to one that it has yet to be given."""
        station = self.book().station
        self.card.id = station if station != self.card.id else self.fresh_name()
        send(self.archive, self.clock, self.card.boot().measure())

    def rename(self):
        book = self.book()
        former = [source.id for source in book.sources[:-1]]
        corrections.rename(book, self.random.choice([self.fresh_name(), *former]), None, "command")

    def import_rows(self):
        """Now and then two at once, of which neither sees the other."""
        books = [self.book() for _ in range(self.random.choice([1, 1, 2]))]
        for book in books:
            assert book.day_marks is not None
        for book in books if books[0].periods else ():
            first = self.random.randrange(len(FILE_ROWS))
            serials = np.array(FILE_ROWS[first : first + self.random.randint(1, 6)])
            fields = {"serial": serials.astype(float), "rain": np.ones(len(serials))}
            rows = Readings(NOON + 8 * 3600 + 60 * (serials - FILE_ROWS[0]), fields)
            if entry := store_files(book, json.dumps(self.card.info), rows, [], "file").entry:
                self.expected.imports[entry] = set(serials.tolist())

    def retract(self):
        book = self.book()
        if entries := [e for e in book.entries() if e.event in ("import", "wash_array") and not e.retracted]:
            entry = self.random.choice(entries)
            corrections.retract(book, entry.id, None, "command")
            self.expected.retracted.add(entry.id if entry.event == "import" else int(entry.note))

    def copy_the_card(self):
        self.images.append(self.card.image())

    def restore_the_card(self):
        send(self.archive, self.clock, self.card.boot(self.random.choice(self.images)))

    def back_up(self):
        self.note_what_is_stored()
        path = self.folder / f"backup-{len(self.backups)}.db"
        program(
            "pvsoil", f"migrate --from {self.db} --to {path}" if "://" in self.db else f"backup --db {self.db} {path}"
        )
        self.backups.append((path, deepcopy(self.expected)))

    def restore_the_archive(self):
        if self.backups:
            self.note_what_is_stored()
            (path, expected), old = self.random.choice(self.backups), self.db
            self.archive.close()
            if "://" in old:  # as after the loss of the servers' tables
                self.db = f"{old.rpartition('/')[0]}/test_{uuid.uuid4().hex}"
            said = program("pvsoil", f"restore --db {self.db} {path}")
            self.set_aside.append((old if "://" in old else said.split("--from ")[1].split()[0], self.expected))
            self.archive, self.expected = open_archive(self.db), deepcopy(expected)
            send(self.archive, self.clock, self.card.boot().measure())  # the broker has kept its `info`

    def add_the_archive_that_was_set_aside(self):
        if self.set_aside:
            old, expected = self.random.choice(self.set_aside)
            with open_archive(old) as source:
                migrate_all(source, self.archive)
            self.expected.add(expected)

    def counted(self, book):
        """The serials of the records and events that count."""
        serials = book.readings(all_fields=True).fields.get("serial", np.zeros(0)).tolist()
        return Counter([*map(int, serials), *(int(event.note) for event in book.events)])

    def note_what_is_stored(self):
        for station in choose(self.archive, None):
            counted = self.counted(Logbook(self.archive, station))
            assert max(counted.values(), default=1) == 1
            self.expected.stored |= counted.keys() - FILE_ROWS

    def check(self):
        """Once the operator has given the station one name, and the collector has asked for all that it will."""
        self.note_what_is_stored()
        for wait_s in (100, 1000):
            self.clock.now += wait_s
            self.ask_for_gaps()
        for station in set(choose(self.archive, None)) - {self.book().station}:
            corrections.rename(Logbook(self.archive, station), self.book().station, None, "command")
        self.ask_for_gaps()
        book, expected = self.book(), self.expected
        imported = {row for entry, rows in expected.imports.items() if entry not in expected.retracted for row in rows}
        wanted = (expected.stored | self.card.serials() | imported) - expected.retracted
        assert self.counted(book) == Counter(wanted)
        assert book.settings.cells["soiled"].isc_stc == self.card.info["cells"]["soiled"]["isc_stc"]
        assert not [gap for gap in find_gaps(book) if gap.certain and gap.first < self.card.spool.next_seq]

        catch_up(self.archive, outdated(self.archive))
        shown = views.period(self.archive, book.station, "2000", "2100").daily
        assert sum(row.rain or 0 for row in shown) == len(wanted) - len(book.events)
        with open_archive(str(self.folder / f"{uuid.uuid4().hex}.db"), create=True) as bare:  # with nothing cached
            migrate_all(self.archive, bare)
            assert shown == current_analysis(bare, book.station).daily
            assert list(current_hours(book)) == list(current_hours(Logbook(bare, book.station)))


STEPS = {
    World.measure: 6,
    World.ask_for_gaps: 1,
    World.step_the_stations_clock: 1,
    World.step_the_hosts_clock: 2,
    World.change_settings: 1,
    World.change_the_id: 1,
    World.rename: 1,
    World.import_rows: 2,
    World.retract: 2,
    World.copy_the_card: 1,
    World.restore_the_card: 2,
    World.back_up: 2,
    World.restore_the_archive: 2,
    World.add_the_archive_that_was_set_aside: 1,
    World.check: 1,
}


def live_through(seed, steps, target, folder, monkeypatch):
    world = World(seed, target, folder, HostClock(monkeypatch))
    for step in [*world.random.choices(list(STEPS), list(STEPS.values()), k=steps), World.check]:
        print(step.__name__)  # which a failure shows
        world.clock.now += 10
        step(world)
    world.archive.close()


@pytest.mark.parametrize("seed", range(3))
def test_each_record_counts_once_after_any_sequence(seed, tmp_path, monkeypatch):
    live_through(seed, 40, str(tmp_path / "a.db"), tmp_path, monkeypatch)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(100, 300))
def test_each_record_counts_once_after_many_long_sequences(seed, tmp_path, monkeypatch):
    live_through(seed, 80, str(tmp_path / "a.db"), tmp_path, monkeypatch)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(10))
def test_each_record_counts_once_on_clickhouse_too(seed, cluster, tmp_path, monkeypatch):
    live_through(seed, 60, cluster, tmp_path, monkeypatch)
