"""`pvsoil analyze` as a whole process, beside a pandas and RdTools script on the same file."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.bench.figures import Figures
from tests.support.programs import BIN
from tests.support.station import TOML

RDTOOLS = """
import sys, warnings
warnings.simplefilter("ignore")
import pandas as pd
from rdtools.soiling import soiling_srr
data = pd.read_csv(sys.argv[1], index_col="time", parse_dates=True)
light = {c: 1000 * data[f"isc_{c}"] / 0.16 / (1 + 0.0005 * (data[f"t_{c}"] - 25)) for c in ("ref", "soiled")}
usable = (light["ref"] > 50) & (data.index.hour >= 10) & (data.index.hour < 14)
ratio = light["soiled"][usable].resample("D").sum() / light["ref"][usable].resample("D").sum()
print(soiling_srr(ratio, data.poa.resample("D").sum() / 60)[0])
"""
WRITE = """
import sys, pathlib
from pvsoil.simulation.campaign import Plan, simulate
from tests.support.series import write_readings
campaign = simulate(Plan("dry", days=int(sys.argv[2]), period_s=60))
write_readings(campaign.readings, pathlib.Path(sys.argv[1]))
rows = [f"{event.time},{event.kind}" for event in campaign.events]
pathlib.Path(sys.argv[1] + ".events").write_text("\\n".join(["time,event", *rows]) + "\\n")
"""


def measure(command, runs):
    """The best of several times."""
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def peak_mb(command):
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    return os.wait4(child.pid, 0)[2].ru_maxrss / 1000


def main():
    figures = Figures("analyze, on records a minute apart")
    with tempfile.TemporaryDirectory() as name:
        config = Path(name) / "station.toml"
        config.write_text(TOML.replace("40.0", "-28.0"))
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
        year, decade = measure(commands[365], 5), measure(commands[3650], 2)
        script = measure([sys.executable, "-c", RDTOOLS, f"{name}/365.csv"], 2)
        figures.show("one year", year, "s")
        figures.show("the pandas and RdTools script", script, "s")
        figures.show("one year over that script", year / script, at_most=0.1)
        figures.show("one year: peak memory", peak_mb(commands[365]), "MB", at_most=300)
        figures.show("ten years over one", decade / year, at_most=12)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
