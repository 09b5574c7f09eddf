"""Stations' real spools and commands against the collector's real intake and requests, with no broker or waiting."""

import json
import time

from pvsoil.aggregates.refresh import catch_up, outdated
from pvsoil.collector.alerts import read_facts
from pvsoil.collector.intake import Intake
from pvsoil.collector.station_requests import StationRequests
from pvsoil.logbook.names import stations
from pvsoil_station.core.commands import Commands
from pvsoil_station.core.delivery import Delivery
from pvsoil_station.core.journal import Journal
from pvsoil_station.core.spool import Spool
from tests.support.pipeline import INFO, record
from tests.support.portable import NOON, MemoryFiles

DAY = 86400
YEAR = 365 * DAY


class HostClock:
    """Moves only when it is told to."""

    def __init__(self, monkeypatch):
        self.now = NOON + 600 * DAY
        monkeypatch.setattr(time, "time", lambda: float(self.now))
        monkeypatch.setattr(time, "time_ns", lambda: self.now * 10**9)


class Card:
    """A station from its spool onwards. A record has 1 mm of rain and a `serial`; an event has that as its note."""

    session = 1

    def __init__(self, name="pi", stream="c0ffeec0ffee", takes_numbers=True, **fields):
        self.id, self.info, self.day = name, INFO, 0
        self._stream, self._takes_numbers, self._fields = stream, takes_numbers, fields
        self.made = 0
        self.sent = 0  # entries, repeats included
        self.outgoing = []
        self.boot(({}, {}))

    def boot(self, image=None):
        """From the card as it is, or as it was at `image`."""
        state, spool = image or self.image()
        self._files = MemoryFiles(state), MemoryFiles(spool)
        self.spool = Spool(self._files[1], 10**7, print)
        self.spool.stream = self._stream
        self.spool.save_cursor()
        self.journal = Journal(self.spool, self._files[0], print, 10)
        self.delivery = Delivery(self.id, self.journal, self, 16000)
        self._commands = Commands(self._files[0], self.delivery, None, None, print, {})
        self.outgoing = [("info", json.dumps(self.info).encode())]
        return self

    def image(self):
        return tuple(dict(files.files) for files in self._files)

    def _moment(self):
        self.made += 1
        return NOON + self.day * DAY - 7200 + 10 * self.made

    def measure(self, count=1):
        for _ in range(count):
            entry = record(0, self._moment(), rain=1.0, period_s=10, serial=self.made, **self._fields)
            self.journal.add({key: value for key, value in entry.items() if key != "seq"})
        return self

    def log(self, kind):
        self.journal.add({"time": self._moment(), "event": kind, "note": str(self.made)})
        return self

    def serials(self):
        """Of what the spool holds."""
        return {int(entry.get("serial") or entry["note"]) for entry in self.journal.entries(0)}

    def ticks_ms(self):
        return 0

    def publish(self, _topic, payload, _retain, _qos):
        self.outgoing.append(("records", payload))
        self.sent += len(json.loads(payload)["records"])

    def obey(self, command):
        """An older release passes over the keys that it does not know."""
        known = {key: value for key, value in command.items() if self._takes_numbers or key != "numbers"}
        answer = self._commands.answer(json.dumps(known).encode(), False, command["time"])
        self._commands.note_progress()
        return answer


def send(archive, clock, *cards):
    """Until the cards have nothing more to say."""
    intake = Intake(archive)
    for card in cards:
        while card.delivery.pump(card.spool.next_seq - 1) or card.outgoing:
            clock.now += 1
            while card.outgoing:
                intake.hear(card.id, *card.outgoing.pop(0))
            for _, ack in intake.commit():
                card.delivery.acknowledge(json.loads(ack))


def settle(archive, clock, *cards):
    """As the collector does, until it has nothing more to ask just now."""

    def publish(station, command):
        answers.extend(card.obey(command) for card in cards if card.id == station)
        return True

    while True:
        answers = []
        send(archive, clock, *cards)
        catch_up(archive, outdated(archive))
        for facts in read_facts(archive, [state for state in stations(archive) if not state.renamed_to]):
            StationRequests(archive, publish).make(facts.state, facts.attention, facts.health, clock.now)
        if not answers:
            return
