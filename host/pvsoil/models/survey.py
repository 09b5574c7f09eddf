"""The soiling to expect at a site with no station, from its weather alone, by pvlib's HSU and Kimber models."""

from collections.abc import Mapping
from datetime import tzinfo

import numpy as np
import pandas as pd
from pvlib import soiling

from pvsoil_station.core.errors import UserError

from ..data.model_results import Survey, SurveyDay
from ..data.tables import Floats, Times
from .deposition import SETTLING_M_S


def survey(
    time: Times,
    fields: Mapping[str, Floats],
    zone: tzinfo,
    tilt: float,
    threshold_mm: float,
    rate: float,
    grace_days: int,
) -> Survey:
    """Each day's last value. The band spans both models, each at half and at twice its rate of deposition."""
    if "rain" not in fields or len(time) < 2:
        raise UserError("A survey needs a column of rain, over at least two rows.")
    data = pd.DataFrame(dict(fields), pd.to_datetime(time, unit="s", utc=True))
    if (missing := data.isna().any(axis=1).mean()) > 0.1:
        raise UserError(f"{missing:.0%} of the weather's rows lack a value. Fill them in, or leave that column out.")
    # Both models take the first step for every step, so the rows are put on an even grid.
    grid = data.resample(pd.Timedelta(seconds=int(np.median(np.diff(time)))), origin="start")
    rain, air = grid["rain"].sum(), grid.mean().interpolate(limit_direction="both") / 1e6
    runs = {}
    for scale in (1, 0.5, 2):
        runs["kimber", scale] = 1 - soiling.kimber(rain, threshold_mm, scale * rate, grace_days)
        if "pm10" in air:
            settling = {size.removeprefix("pm"): scale * speed for size, speed in SETTLING_M_S.items()}
            runs["hsu", scale] = soiling.hsu(rain, threshold_mm, tilt, air.get("pm2_5", 0), air["pm10"], settling)
    days = pd.DataFrame(runs).groupby(rain.index.tz_convert(zone).strftime("%Y-%m-%d")).last().round(6)
    rows = []
    for date, row in days.iterrows():
        hsu, kimber = float(row["hsu", 1]) if "pm10" in air else None, float(row["kimber", 1])
        rows.append(SurveyDay(date, kimber if hsu is None else hsu, float(row.min()), float(row.max()), hsu, kimber))
    return Survey(rows)
