"""One collector on two local ClickHouse shards, and the cost of keeping a station's analysis current."""

import statistics
import sys
import tempfile
import time

import numpy as np

from pvsoil.aggregates.refresh import refresh
from pvsoil.archive import open_archive
from pvsoil.logbook.names import stations
from tests.bench.bench_fleet import filled
from tests.bench.figures import Figures
from tests.bench.fleet_peers import publish
from tests.support.pipeline import ClickHouse, Collector, clickhouse_url, deliver, record, store_readings
from tests.support.series import station
from tests.support.servers import Mosquitto

STATIONS = 100_000


def refresh_s(target):
    """After one more record, of a station with a year's history."""
    readings, settings, _ = station(1 - 0.002 * (np.arange(365) % 45), noise=0.002)
    seconds = []
    with open_archive(target, create=True) as archive:
        store_readings(archive, readings, settings)
        for seq in range(1, 10):
            deliver(archive, settings.id, record(seq, int(readings.time[-1]) + 60 * seq), info=None)
            began = time.perf_counter()
            refresh(archive, stations(archive)[0])
            seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def main():
    figures = Figures("The collector, on ClickHouse")
    with tempfile.TemporaryDirectory() as name, Mosquitto(name) as broker, ClickHouse(name) as a, ClickHouse(name) as b:
        for kind, target in (("SQLite", f"{name}/a.db"), ("ClickHouse", clickhouse_url([a, b], "year"))):
            figures.show(f"analysis of a station with a year's history, on {kind}", refresh_s(target), "s")
        with Collector(name, broker.url, filled(clickhouse_url([a, b]), STATIONS, 0)):
            paced = publish(broker.port, STATIONS, STATIONS, 1, 10**6, STATIONS / 60)
            figures.show("100,000 stations, a record a minute: p99 to the ack", paced["p99"], "s", at_most=2)
            figures.show("one record a message", publish(broker.port, 1000, 60000, 1, 8000, first_seq=2)["rate"], "/s")
            figures.show("a backlog in batches of 70", publish(broker.port, 100, 3000, 70, 300, 0, 100)["rate"], "/s")
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
