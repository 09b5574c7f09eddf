"""The analysis on real noise: known dirt is laid over a public recording whose own trend is divided out.

The scatter, the gaps and the dependence on the sky are the recording's. It needs PVSOIL_RECORDINGS, as
docs/recordings.md describes. The baseline is a careful analyst's daily median, which gets the same readings and the
same first day.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pvsoil.analysis import analyze
from pvsoil.analysis.daily.filtering import pair_light
from pvsoil.data.tables import Event, Readings
from pvsoil.data.zones import day_number
from pvsoil.readers import read_recording
from pvsoil_station.core import sun
from pvsoil_station.core.settings import Settings
from tests.bench.figures import Figures
from tests.support.programs import BIN, DATA
from tests.support.simulator import CELL
from tests.support.spoiling import rms

SEEDS = range(300, 320)
TREND_DAYS = 41
END = day_number("2016-10-13")  # the module was washed on the next day


def daily_median(time, soiled, reference, longitude):
    """By day from the first, within 2 h of solar noon and above 200 W/m²."""
    day = time // sun.DAY_S - time[0] // sun.DAY_S
    usable = (np.abs(sun.seconds_from_noon(time, longitude, np)) <= 7200) & (reference > 200)
    return pd.Series(soiled / reference)[usable].groupby(day[usable]).median().reindex(range(day[-1] + 1))


def real_noise(folder):
    """The times, the two cells' light with the slow trend of their ratio divided out, and the settings."""
    given = read_recording(sorted(folder.glob("parameter_*")), DATA / "amolf.toml", None)
    light, site = pair_light(given.readings, given.settings, given.settings.soiled[0]), given.settings.site
    rows = (light.soiled > 0) & (light.reference > 0) & (given.readings.time < END * sun.DAY_S)
    time, soiled, reference = given.readings.time[rows], light.soiled[rows], light.reference[rows]
    trend = daily_median(time, soiled, reference, site.longitude).rolling(TREND_DAYS, 1, center=True).median()
    soiled = soiled / trend.interpolate(limit_direction="both").to_numpy()[time // sun.DAY_S - time[0] // sun.DAY_S]
    tables = {
        "station": {"id": "real"},
        "site": given.settings.document["site"],
        "cells": {"ref": CELL, "soiled": CELL},
    }
    return time, soiled, reference, Settings(tables)


def known_dirt(seed, days, weekly):
    """By day: the share of the light that each cell gets, the rain, and the day and kind of each logged wash."""
    rng = np.random.default_rng([seed, weekly])
    rate, spells = np.exp(rng.uniform(np.log(4e-4), np.log(3e-3))), np.repeat(rng.normal(size=days), 9)[:days]
    dust = rate * (
        np.exp(0.5 * spells + 0.3 * rng.normal(size=days)) + (rng.random(days) < 0.012) * rng.uniform(3, 10, days)
    )
    rain = (rng.random(days) < 0.04) * rng.exponential(7, days).round(1)
    kept, both = (
        1 + rng.uniform(0.7, 1, days) * np.expm1(-rain / 5),
        (rng.random(days) < 0.006) | (np.arange(days) == 0),
    )
    washed = np.isin(np.arange(days), np.cumsum(rng.integers(6, 9, days))) | (not weekly)
    depths = np.zeros((days, 2))
    for day in np.flatnonzero(~both):
        depths[day] = (depths[day - 1] + dust[day]) * kept[day] * [1, not washed[day]]
    logged = both | washed & weekly & (rng.random(days) < 0.9)
    kinds = np.where(both, np.where(np.arange(days) == 0, "calibrate", "wash_both"), "wash_ref")
    return *np.exp(-depths.T), rain, [(day, str(kinds[day])) for day in np.flatnonzero(logged).tolist()]


def campaign(noise, seed, weekly):
    """A row for each day that the analyst has a figure for. Every other campaign has a rain gauge."""
    time, soiled, reference, settings = noise
    first, day = time[0] // sun.DAY_S, time // sun.DAY_S - time[0] // sun.DAY_S
    truth, of_reference, rain, log = known_dirt(seed, day[-1] + 1, weekly)
    fields = {"g_soiled": soiled * truth[day], "g_ref": reference * of_reference[day]}
    plain = daily_median(time, *fields.values(), settings.site.longitude)
    fields |= {"rain": rain[day] * (np.diff(day, prepend=-1) > 0)} if seed % 2 else {}
    events = [Event(int((first + when) * sun.DAY_S + 3 * 3600), kind) for when, kind in log]
    rows = pd.DataFrame(analyze(Readings(time, fields), settings, events).daily)
    rows = rows.set_index(rows.date.map(day_number) - first).reindex(plain.index)
    errors = {"error": rows.sr.astype(float) - truth, "analyst": plain / plain.dropna().iloc[0] - truth}
    return pd.DataFrame(errors | {"u95": rows.sr_u95.astype(float), "month": rows.date.str[:7], "seed": seed})[
        plain.notna()
    ]


def main():
    figures = Figures("Known dirt on AMOLF's recording of 2016")
    if not (folder := Path(os.environ.get("PVSOIL_RECORDINGS", "")) / "amolf").is_dir():
        print("  Skipped: set PVSOIL_RECORDINGS to the folder of the public recordings.")
        return
    if (script := folder.parent.parent / "real/score.py").exists():  # ready-made campaigns on three other modules
        environment = os.environ | {"PVSOIL": str(BIN / "pvsoil")}
        figures.missed += subprocess.run([sys.executable, script], env=environment).returncode
    noise = real_noise(folder)
    for weekly, kind in ((True, "washed weekly"), (False, "washed daily")):
        days = pd.concat(campaign(noise, seed, weekly) for seed in SEEDS)
        months = days.groupby(["seed", "month"])[["error", "analyst"]]
        worst = 100 * months.mean()[months.size() >= 10].abs().max()
        figures.show(f"{kind}: the analyst's error", 100 * rms(days.analyst), "points")
        figures.show(f"{kind}: the error of sr", 100 * rms(days.error), "points")
        figures.show(f"{kind}: divided by the analyst's", rms(days.error) / rms(days.analyst))
        figures.show(f"{kind}: the analyst's worst month", worst.analyst, "points")
        figures.show(f"{kind}: the worst month of sr", worst.error, "points")
        figures.show(f"{kind}: share of the days with an sr", days.error.notna().mean(), at_least=0.9)
        covered = (days.error.abs() <= days.u95)[days.error.notna()].mean()
        figures.show(f"{kind}: share of those within sr_u95", covered, at_least=0.88)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
