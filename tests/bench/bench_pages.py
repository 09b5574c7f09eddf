"""Each page's data from a large fleet and from a long history, beside one station with one month."""

import http.client
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack

import numpy as np

from pvsoil.archive import open_archive
from tests.bench.figures import Figures
from tests.support.pipeline import Server, store_readings
from tests.support.series import station

STATION = "/api/stations/s0"
PATHS = ("/", "/api/stations", "/stations/s0", f"{STATION}/live", f"{STATION}/daily", f"{STATION}/days/2025-03-15")
ARCHIVES = {"one month": (1, 30), "1,000 stations": (1000, 30), "ten years": (1, 3650)}


def main():
    figures = Figures("Pages' data, over that of one station with one month")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        links = {}
        for name, (stations, days) in ARCHIVES.items():
            with open_archive(f"{folder}/{name}.db", create=True) as archive:
                for index in range(stations):
                    store_readings(archive, *station(1 - 0.002 * (np.arange(days) % 45), station={"id": f"s{index}"}))
            links[name] = http.client.HTTPConnection(
                "127.0.0.1", stack.enter_context(Server(folder, f"{folder}/{name}.db")).port
            )
        for path in PATHS:
            seconds = {name: [] for name in links}
            for _ in range(100):
                for name, link in links.items():
                    began = time.perf_counter()
                    link.request("GET", path)
                    response = link.getresponse()
                    assert (response.status, bool(response.read())) == (200, True)
                    seconds[name].append(time.perf_counter() - began)
            for name in list(links)[1:]:
                ratio = statistics.median(seconds[name]) / statistics.median(seconds["one month"])
                figures.show(f"{path}, {name}", ratio, at_most=3)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
