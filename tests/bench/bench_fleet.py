"""The collector on one machine, through Mosquitto, beside simpler programs in the same run."""

import json
import sqlite3
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from pvsoil.archive import open_archive
from pvsoil.collector.intake import Intake
from tests.bench.figures import Figures
from tests.bench.fleet_peers import payload, publish
from tests.support.pipeline import INFO, Collector, resident_mb
from tests.support.servers import Mosquitto, Process, wait_until

WINDOW = 900  # messages without an ack, which is within Mosquitto's queue


def best_rate(broker, *shape, first_seq=1):
    """Of three runs, one after the other in the same stream."""
    step = shape[1] // shape[0] * shape[2]
    return max(publish(broker.port, *shape, first_seq=first_seq + run * step)["rate"] for run in range(3))


def peer_rate(folder, broker, messages, *db):
    log = folder / "peer.log"
    log.unlink(missing_ok=True)
    with Process([sys.executable, "-m", "tests.bench.fleet_peers", broker.port, *db], log) as peer:
        wait_until(lambda: "collecting" in peer.log, "the subscriber")
        return publish(broker.port, 1000, messages, 1, WINDOW)["rate"]


def filled(path, stations, records):
    """An archive in which every station has its settings and that many records."""
    with open_archive(str(path), create=True) as archive:
        intake = Intake(archive)
        for station in range(stations):
            intake.hear(f"s{station}", "info", json.dumps(INFO).encode())
        for first in range(1, records + 1, 50):
            body = payload(first, 50)
            for station in range(stations):
                intake.hear(f"s{station}", "records", body)
            intake.commit()
        intake.commit()
    return path


def single_records(figures, folder, broker):
    """The programs take turns, five times, and the median counts, because a shared machine's speed drifts."""
    paths = {records: filled(folder / f"{records}.db", 1000, records) for records in (200, 2000)}
    size, rounds = paths[2000].stat().st_size / 2e6, []
    for turn in range(5):
        rates = [peer_rate(folder, broker, 30000), peer_rate(folder, broker, 4000, folder / f"usual{turn}.db")]
        for records, path in paths.items():
            with Collector(folder, broker.url, path):
                rates.append(publish(broker.port, 1000, 30000, 1, WINDOW, first_seq=records + 1 + 30 * turn)["rate"])
        bare, usual, small, large = rates
        rounds.append((small, small / bare, small / usual, large / small))
    rate, over_bare, over_usual, over_small = map(statistics.median, zip(*rounds, strict=True))
    figures.show("one record a message, 1,000 stations", rate, "/s")
    figures.show("  over a subscriber that only parses and acknowledges", over_bare, at_least=0.7)
    figures.show("    the worst round", min(each[1] for each in rounds))
    figures.show("  over a script that commits each message", over_usual, at_least=2)
    figures.show("  into an archive ten times as large, over that", over_small, at_least=0.8)
    figures.show("disk for a record of ten values", size, "bytes", at_most=200)


def backlog(figures, folder, broker):
    bodies, seconds = [payload(1 + 70 * turn, 70) for turn in range(30)], []
    with closing(sqlite3.connect(folder / "bare.db")) as db:
        db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE r (a,b,c,d,e,f,g,h,i,j,k,l)")
        for _ in range(3):
            began = time.perf_counter()
            for body in bodies:
                with db:
                    for _ in range(100):
                        rows = [tuple(record.values()) for record in json.loads(body)["records"]]
                        db.executemany("INSERT INTO r VALUES (?,?,?,?,?,?,?,?,?,?,?,?)", rows)
            seconds.append(time.perf_counter() - began)
    with Collector(folder, broker.url, filled(folder / "backlog.db", 100, 0)):
        rate = best_rate(broker, 100, 3000, 70, 300)
    figures.show("a backlog in batches of 70", rate, "/s")
    figures.show("  over bare json.loads and executemany, with no MQTT", rate * min(seconds) / 210000, at_least=0.5)


def large_fleet(figures, folder, broker):
    with Collector(folder, broker.url, filled(folder / "fleet.db", 10000, 0)) as collector:
        pid = collector.child.pid

        def memory_mb():
            return sum(
                resident_mb(each) for each in (pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
            )

        figures.show(
            "10,000 stations, a record a minute: p99 to the ack",
            publish(broker.port, 10000, 10000, 1, 10**6, 10000 / 60)["p99"],
            "s",
            at_most=2,
        )
        surge = publish(broker.port, 10000, 10000, 60, 10**6, first_seq=2)
        figures.show("  an hour's backlog from all at once drains in", 600000 / surge["rate"], "s")
        before = memory_mb()
        publish(broker.port, 10000, 100000, 1, WINDOW, first_seq=62)
        figures.show("  memory of both processes", memory_mb(), "MB", at_most=200)
        figures.show("  its growth over ten more records from each", memory_mb() - before, "MB", at_most=10)
    with open_archive(collector.db) as archive:
        stored = sum(sum(archive.day_versions(state.name).values()) for state in archive.states())
    figures.show("  records lost", 710000 - stored, at_most=0)


def main():
    figures = Figures("The collector, on SQLite")
    with tempfile.TemporaryDirectory() as name, Mosquitto(name) as broker:
        for part in (single_records, backlog, large_fleet):
            part(figures, Path(name), broker)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
