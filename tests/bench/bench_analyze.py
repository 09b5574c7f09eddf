"""`pvsoil analyze` as a whole process, beside scripts that only read the same file."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.bench.figures import Figures
from tests.support.programs import BIN, ROOT
from tests.support.station import TOML

PANDAS = """
import sys, pandas
print(pandas.read_csv(sys.argv[1], engine="pyarrow").set_index("time").resample("D").mean())
"""
ARROW = "import sys, pyarrow.csv; print(len(pyarrow.csv.read_csv(sys.argv[1])))"
ECONOMICS = "[economics]\nplant_kwp = 5000\nyield_kwh_per_kwp = 1800\ntariff_per_kwh = 0.06\nwash_cost = 4000\n"
WRITE = """
import sys, pathlib
from tests.support.simulator import Plan, simulate
from tests.support.series import write_readings
campaign = simulate(Plan("dry", days=int(sys.argv[2]), period_s=60))
write_readings(campaign.readings, pathlib.Path(sys.argv[1]))
rows = [f"{event.time},{event.kind}" for event in campaign.events]
pathlib.Path(sys.argv[1] + ".events").write_text("\\n".join(["time,event", *rows]) + "\\n")
"""


def seconds(command):
    began = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began


def measure(commands, rounds):
    """The times of each, by round. A shared machine's speed drifts, so only those of one round can be compared."""
    return list(zip(*([seconds(command) for command in commands] for _ in range(rounds)), strict=True))


def median_ratio(times, others):
    return median(own / other for own, other in zip(times, others, strict=True))


def peak_mb(command):
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    return os.wait4(child.pid, 0)[2].ru_maxrss / 1000


def main():
    figures = Figures("analyze, on records a minute apart")
    for folder in ("host", "firmware"):  # as an install does, and as pandas is
        compileall.compile_dir(ROOT / folder, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        config = Path(name) / "station.toml"
        config.write_text(TOML.replace("40.0", "-28.0") + ECONOMICS)
        commands = {}
        for days in (365, 3650):
            path = f"{name}/{days}.csv"
            subprocess.run([sys.executable, "-c", WRITE, path, str(days)], check=True)  # apart, so that we stay small
            commands[days] = [
                BIN / "pvsoil",
                "analyze",
                path,
                "--config",
                config,
                "--events",
                path + ".events",
                "--format",
                "json",
            ]
        scripts = [[sys.executable, "-c", script, f"{name}/365.csv"] for script in (PANDAS, ARROW)]
        year, pandas, arrow = measure([commands[365], *scripts], 25)
        figures.show("one year", median(year), "s")
        figures.show("over a pandas script that reads it and averages each day", median_ratio(year, pandas), at_most=2)
        figures.show("the same by the best time of each", min(year) / min(pandas))
        figures.show("over a bare Arrow read", median_ratio(year, arrow))
        figures.show("one year: peak memory", peak_mb(commands[365]), "MB", at_most=300)
        figures.show("ten years over one", median_ratio(*measure([commands[3650], commands[365]], 5)), at_most=12)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
