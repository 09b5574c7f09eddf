"""Each page's data from a large fleet, a long history and a large plant, beside a small one."""

import http.client
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pvsoil.aggregates.fleet import Fleet
from pvsoil.archive import open_archive
from tests.bench.figures import Figures
from tests.support.pipeline import Server, store_readings
from tests.support.plant import block
from tests.support.series import station

STATION = "/api/stations/s0"
PATHS = ("/", "/api/stations", "/stations/s0", f"{STATION}/live", f"{STATION}/daily", f"{STATION}/days/2025-03-15")
# The metrics list every block, so they may grow in proportion, with a fifth to spare.
PLANT_PATHS = {"/": 3, "/?q=s1": 3, "/plants/mesa": 3, "/api/plants/mesa/daily": 3, "/stations/s0": 3, "/metrics": 12}
ARCHIVES = {"one month": (1, 30), "1,000 stations": (1000, 30), "ten years": (1, 3650)}


def serving(stack, db):
    return http.client.HTTPConnection("127.0.0.1", stack.enter_context(Server(Path(db).parent, db)).port)


def medians(links, path, rounds):
    """They take turns, so that the machine's load is the same for all."""
    seconds = {name: [] for name in links}
    for _ in range(rounds):
        for name, link in links.items():
            began = time.perf_counter()
            link.request("GET", path)
            response = link.getresponse()
            assert (response.status, bool(response.read())) == (200, True)
            seconds[name].append(time.perf_counter() - began)
    return {name: statistics.median(own) for name, own in seconds.items()}


def fleets(folder):
    figures = Figures("Pages' data, over that of one station with one month")
    for name, (stations, days) in ARCHIVES.items():
        with open_archive(f"{folder}/{name}.db", create=True) as archive:
            for index in range(stations):
                store_readings(archive, *station(1 - 0.002 * (np.arange(days) % 45), station={"id": f"s{index}"}))
    with ExitStack() as stack:
        links = {name: serving(stack, f"{folder}/{name}.db") for name in ARCHIVES}
        for path in PATHS:
            seconds = medians(links, path, 100)
            for name in list(links)[1:]:
                figures.show(f"{path}, {name}", seconds[name] / seconds["one month"], at_most=3)
    return figures.missed


def plants(folder):
    figures, first_s = Figures("A plant of 1,000 blocks, over one of 100"), {}
    for size in (100, 1000):
        with open_archive(f"{folder}/{size}.db", create=True) as archive:
            for index in range(size):
                store_readings(archive, *block(f"s{index}", 0.002 + index % 10 / 1e4, days=30, rain_day=10))
            for name in ("made", "read"):
                began = time.perf_counter()
                Fleet(archive)
                first_s[size, name] = time.perf_counter() - began
    with ExitStack() as stack:
        links = {size: serving(stack, f"{folder}/{size}.db") for size in (100, 1000)}
        for path, most in PLANT_PATHS.items():
            seconds = medians(links, path, 50)
            figures.show(path, seconds[1000] / seconds[100], at_most=most)
    figures.show("Reading every verdict of the 1,000, which is done ahead of requests", first_s[1000, "read"], "s")
    figures.show("Making its results anew, as after a logged wash", first_s[1000, "made"], "s")
    return figures.missed


def main():
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(fleets(folder) + plants(folder) > 0)


if __name__ == "__main__":
    main()
