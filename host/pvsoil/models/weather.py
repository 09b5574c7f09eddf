"""The weather between one solar noon and the next, as the deposition models need it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.sun import DAY_S

from ..data.tables import Floats, Times

HUMIDITIES = np.arange(101.0)


@dataclass(frozen=True)
class Weather:
    """By step. A concentration is given as a dose: its mean over the step times the step's days."""

    elapsed: Floats  # days
    rain: Floats  # mm
    doses: dict[str, Floats]  # of those of pm2_5, pm10 and pollen that are known
    pm10_by_humidity: Floats | None  # [step, % RH]
    pm10_by_hour: Floats | None  # [hour of solar time, % RH], over the whole record
    filled: int  # steps with no reading of some driver, which were given its mean


def weather_between(noons: Times, time: Times, fields: Mapping[str, Floats], rain: Floats | None = None) -> Weather:
    """From readings at `time`. `rain`, by step, stands in if they have none."""
    count, elapsed = len(noons), np.diff(noons, prepend=noons[0] - DAY_S) / DAY_S
    step = np.searchsorted(noons, time)
    inside = (step < count) & (time > noons[0] - DAY_S)
    if "rain" in fields:
        rain = np.bincount(step[inside], np.nan_to_num(fields["rain"][inside]), count)
    doses, filled = {}, 0
    for name in ("pm2_5", "pm10", "pollen"):
        if name in fields and (rows := inside & (fields[name] >= 0)).any():
            counts = np.bincount(step[rows], minlength=count)
            means = np.bincount(step[rows], fields[name][rows], count) / np.maximum(counts, 1)
            doses[name] = np.where(counts > 0, means, means[counts > 0].mean()) * elapsed
            filled = max(filled, int((counts[1:] == 0).sum()))
    by_humidity = by_hour = None
    if "pm10" in doses and "rh" in fields and (rows := inside & (fields["pm10"] > 0) & (fields["rh"] >= 0)).any():
        humidity, pm10 = np.minimum(np.rint(fields["rh"][rows]), 100).astype(int), fields["pm10"][rows]
        hour = (time[rows] - noons[step[rows]] + DAY_S // 2) % DAY_S // 3600
        sums, by_hour = (
            np.bincount(index * len(HUMIDITIES) + humidity, pm10, size * len(HUMIDITIES)).reshape(size, -1)
            for index, size in ((step[rows], count), (hour, 24))
        )
        sums = np.where(sums.any(axis=1, keepdims=True), sums, sums.sum(axis=0))
        by_humidity = sums * (doses["pm10"] / sums.sum(axis=1))[:, None]
    return Weather(elapsed, np.zeros(count) if rain is None else rain, doses, by_humidity, by_hour, filled)
