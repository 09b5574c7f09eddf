"""The cost of keeping stations' analyses current after a new day."""

import statistics
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

from pvsoil.aggregates import views
from pvsoil.aggregates.refresh import catch_up, outdated
from pvsoil.analysis import analyze
from pvsoil.archive import open_archive
from pvsoil.archive.packing import as_records
from pvsoil.archive.rows import Batch, Document, Run
from pvsoil_station.core.settings import Settings
from tests.bench.figures import Figures
from tests.support.pipeline import store_readings
from tests.support.scoring import until
from tests.support.simulator import START, Plan, simulate

PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.1, "wash_cost": 1500}
FLEET, NEW_DAYS = 1000, 9
LONGEST = 3660 - NEW_DAYS  # ten years


class Station:
    def __init__(self, archive, campaign, days):
        self.archive, self.campaign, self.days = archive, campaign, days
        self.settings = Settings(campaign.settings.document | {"economics": PLANT})
        self.readings, self.events = until(campaign, days)
        store_readings(archive, self.readings, self.settings, self.events)

    def next_day(self):
        self.days += 1
        self.readings = until(self.campaign, self.days)[0]
        return next(as_records(self.readings.take(self.readings.time >= START + 86400 * (self.days - 1))))

    def seconds_for_a_new_day(self):
        self.archive.store(Batch([Run("site", "s", self.next_day())]))
        return round_s(self.archive)


def round_s(archive):
    began = time.perf_counter()
    catch_up(archive, outdated(archive))
    return time.perf_counter() - began


def whole_round_s(archive, station):
    """Each station is a copy of this one, with its days' summaries."""
    days, info = archive.keyed("day", "site"), archive.current("info", ["site"])["site"]
    records = [record for chunk in as_records(station.readings) for record in chunk]
    events, names = archive.stored_events("site"), [f"s{index}" for index in range(FLEET)]
    for name in names:
        archive.store(Batch([Run(name, "s", records)], [e._replace(station=name) for e in events], infos={name: info}))
        archive.put([Document("day", name, date, text) for date, text in days.items()])
    new = station.next_day()
    archive.store(Batch([Run(name, "s", new) for name in names]))
    return round_s(archive)


def main():
    figures = Figures("Bringing the analysis up to date after a new day")
    plan = Plan("winter rain", 300, LONGEST + NEW_DAYS, 1800)
    with (
        tempfile.TemporaryDirectory() as name,
        open_archive(f"{name}/a", True) as a,
        open_archive(f"{name}/b", True) as b,
    ):
        year, decade = Station(a, simulate(replace(plan, days=400)), 365), Station(b, simulate(plan), LONGEST)
        turns = [(year.seconds_for_a_new_day(), decade.seconds_for_a_new_day()) for _ in range(NEW_DAYS)]
        one, ten = map(statistics.median, zip(*turns, strict=True))
        figures.show("a station with one year of history", one, "s")
        figures.show("ten years over one", ten / one, at_most=2)
        stored, full = views.period(b, "site", "2000", "2100"), analyze(decade.readings, decade.settings, decade.events)
        apart = np.array([(x.sr, y.sr) for x, y in zip(stored.daily, full.daily, strict=True)], float) @ [1, -1]
        figures.show("the most that its sr differs from a full analysis", np.nanmax(np.abs(apart)), at_most=0.0005)
        figures.show(f"a round of {FLEET} stations with a year each, in one process", whole_round_s(a, year), "s")
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
