#!/usr/bin/env python3
"""Score `pvsoil analyze` on year-long campaigns at working plants. README.md explains the columns.

Usage: score.py [CAMPAIGN_DIR ...]   (default: every folder beside this file; needs pandas)
The command is taken from $PVSOIL, else `pvsoil` on PATH. Exits 1 if a target is missed.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

CUTS = range(40, 365, 27)  # the days on which the figure is asked for with no later data


def analyst(readings: pd.DataFrame, config: dict) -> pd.Series:
    """A careful analyst: the median ratio within 2 h of solar noon above 200 W/m2, over that of the first day."""
    time = pd.to_datetime(readings.time)
    hour = (time.dt.hour + time.dt.minute / 60 + config["site"]["longitude"] / 15) % 24
    light = {
        name: 1000 * readings[f"isc_{name}"] / cell["isc_stc"] / (1 + cell["alpha"] * (readings[f"t_{name}"] - 25))
        for name, cell in config["cells"].items()
    }
    usable = ((hour - 12).abs() <= 2) & (light["ref"] > 200)
    dates = time.dt.tz_convert(config["site"]["timezone"]).dt.strftime("%Y-%m-%d")
    ratio = (light["soiled"] / light["ref"])[usable].groupby(dates[usable]).median()
    return ratio / ratio.iloc[0]


def analyze(folder: Path, readings: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        readings.to_csv(f"{scratch}/readings.csv", index=False)
        events.to_csv(f"{scratch}/events.csv", index=False)
        command = [
            *shlex.split(os.environ.get("PVSOIL", "pvsoil")),
            "analyze",
            f"{scratch}/readings.csv",
            "--config",
            str(folder / "station.toml"),
            "--events",
            f"{scratch}/events.csv",
            "--format",
            "json",
        ]
        answer = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    daily = pd.DataFrame(answer["daily"]).set_index("date")
    return daily.reindex(columns=["sr", "sr_u95", "sr_energy"]).astype(float)


def judge(folder: Path) -> pd.DataFrame:
    readings, events = pd.read_csv(folder / "readings.csv.gz"), pd.read_csv(folder / "events.csv")
    truth, config = (
        pd.read_csv(folder / "truth.csv", index_col="date"),
        tomllib.loads((folder / "station.toml").read_text()),
    )
    daily = analyze(folder, readings, events).reindex(truth.index)
    days = pd.DataFrame(
        {
            "error": daily.sr - truth.sr,
            "u95": daily.sr_u95,
            "today": np.nan,
            "today_u95": np.nan,
            "analyst": analyst(readings, config).reindex(truth.index) - truth.sr,
            "energy": 1 - daily.sr_energy.fillna(daily.sr),
            "true_energy": 1 - truth.sr_energy,
        }
    )
    for date in truth.index[list(CUTS)]:
        end = (
            (pd.Timestamp(date, tz=config["site"]["timezone"]) + pd.Timedelta(hours=22))
            .tz_convert("UTC")
            .strftime("%FT%TZ")
        )
        then = analyze(folder, readings[readings.time < end], events[events.time < end]).reindex([date]).iloc[0]
        days.loc[date, ["today", "today_u95"]] = then.sr - truth.sr[date], then.sr_u95
    return days


def rms(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def figures(days: pd.DataFrame) -> dict[str, float]:
    known, asked = days.dropna(subset="error"), days.dropna(subset="today")
    return {
        "analyst pp": 100 * rms(days.analyst),
        "sr pp": 100 * rms(days.error),
        "ratio": rms(days.error) / rms(days.analyst),
        "today": rms(asked.today) / rms(asked.analyst),
        "days": len(known) / len(days),
        "covered": (known.error.abs() <= known.u95).mean(),
        "width": known.u95.mean() / rms(known.error),
        "today covered": (asked.today.abs() <= asked.today_u95).mean(),
        "energy bias": known.energy.sum() / known.true_energy.sum() - 1,
    }


def main() -> int:
    folders = [Path(a) for a in sys.argv[1:]] or sorted(p.parent for p in Path(__file__).parent.glob("*/truth.csv"))
    days = pd.concat(judge(folder).assign(kind=folder.name.split("-")[0]) for folder in folders)
    kinds = pd.DataFrame({kind: figures(part) for kind, part in days.groupby("kind")}).T
    overall = figures(days) | np.exp(np.log(kinds[["ratio", "today"]]).mean()).to_dict()
    print(pd.concat([kinds, pd.DataFrame([overall], index=["all"])]).round(2).to_string())
    checks = {
        "error": overall["ratio"] <= 0.35 and kinds.ratio.max() <= 1.0,
        "today": overall["today"] <= 0.50,
        "days": kinds.days.min() >= 0.97,
        "interval": min(overall["covered"], overall["today covered"]) >= 0.92
        and kinds.covered.min() >= 0.80
        and kinds.width.max() <= 3,
        "energy": kinds["energy bias"].abs().max() <= 0.06,
    }
    missed = [name for name, holds in checks.items() if not holds]
    print(
        f"{overall['ratio']:.2f}x the analyst's error, {overall['today']:.2f}x on the day; coverage "
        f"{overall['covered']:.0%}, at worst {kinds.covered.min():.0%};"
        f" worst energy bias {kinds['energy bias'].abs().max():.0%}; missed: {', '.join(missed) or 'none'}"
    )
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
