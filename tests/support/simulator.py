"""Whole campaigns with a known answer, to develop and score the estimator on.

This works on arrays and has the untidiness of real stations. The emulator's site is its small, live counterpart.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pvsoil.data.tables import Event, Floats, Readings, Times
from pvsoil_station.core import sun
from pvsoil_station.core.ratio import isc_per_irradiance
from pvsoil_station.core.settings import Settings

# Latitude, loss per day, chance of rain on a day, mean cloud cover
CLIMATES = {"desert": (24, 0.0035, 0.015, 0.1), "dry": (-28, 0.0018, 0.03, 0.2), "temperate": (42, 0.001, 0.15, 0.45)}
CLIMATES["overcast"] = (54, 0.0008, 0.12, 0.75)
_CELL = {"isc_stc": 0.16, "alpha": 0.0005}
_START = 1740787200  # 1 March 2025


@dataclass(frozen=True)
class Plan:
    climate: str = "desert"
    seed: int = 0
    days: int = 150
    period_s: int = 300
    wash_days: float | None = 7  # None: the reference never soils
    logged_share: float = 0.85
    calibrated: bool = True
    gauge: bool = True
    pyranometer: bool = True
    hours: tuple[float, float] = (-12, 12)  # recorded, from solar noon
    day_noise: float = 0.0003
    noise_memory_days: float = 0.1
    reference_rate: float = 1.0  # over the soiled cell's
    wild_share: float = 0.0  # of days
    twist_degrees: float = 0.3  # how far the cells may be out of plane
    shadow: bool = True


@dataclass(frozen=True)
class Campaign:
    settings: Settings
    readings: Readings
    events: list[Event]
    sr: Floats  # the truth, for each day from 1 March 2025
    recovery: Floats


def _persistent(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Unit normal noise that forgets over `memory` steps."""
    kernel = np.exp(-np.arange(int(6 * memory) + 1) / memory)
    return np.convolve(rng.normal(size=count + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid")


def _washes(plan: Plan, rng: np.random.Generator) -> list[tuple[int, str]]:
    """By record. They come at any hour of the working day, and some are skipped."""
    washes, day = [(5 * 3600 // plan.period_s, "calibrate")], 0
    while plan.wash_days and (day := day + max(1, round(plan.wash_days + rng.normal(0, 1)))) < plan.days:
        if rng.random() > 0.1:
            kind = "wash_both" if rng.random() < 0.05 else "wash_ref"
            washes.append((int((day + rng.uniform(7, 16) / 24) * sun.DAY_S / plan.period_s), kind))
    return washes


def _dirt(dust: Floats, kept: Floats) -> Floats:
    """dirt[i] = kept[i] * (dirt[i-1] + dust[i]), solved between the records that keep less than all."""
    total, dirt, left, start = np.cumsum(dust), np.empty(len(dust)), 0.0, 0
    for end in [*np.flatnonzero(kept < 1).tolist(), len(dust) - 1]:
        dirt[start : end + 1] = left + total[start : end + 1] - total[start]
        left = dirt[end] = dirt[end] * kept[end]
        start = end
    return dirt


def simulate(plan: Plan) -> Campaign:
    rng = np.random.default_rng([plan.seed, sorted(CLIMATES).index(plan.climate)])
    latitude, rate, wet_chance, cover = CLIMATES[plan.climate]
    tilt, azimuth = abs(latitude) * 0.8, 180 * (latitude > 0)
    time: Times = _START + np.arange(0, plan.days * sun.DAY_S, plan.period_s)
    count, day, per_day = len(time), (time - _START) // sun.DAY_S, sun.DAY_S // plan.period_s
    hour, towards = sun.seconds_from_noon(time, 0, np) / 3600, sun.direction(time, latitude, 0, np)

    rain, kept = np.zeros(count), np.ones(count)
    rain_scale_mm = rng.uniform(2, 8)
    for wet in np.flatnonzero(rng.random(plan.days) < wet_chance).tolist():
        record = int(wet * per_day + rng.integers(per_day))
        rain[record] = round(rng.exponential(6) + 0.2, 1)
        kept[record] = 1 - rng.uniform(0.8, 1) * -np.expm1(-rain[record] / rain_scale_mm)
    daily_dust = np.exp(0.6 * _persistent(rng, plan.days, 8) + 0.35 * rng.normal(size=plan.days) - 0.24)
    daily_dust += (rng.random(plan.days) < 0.015) * rng.uniform(3, 10, plan.days)
    dust = rate * daily_dust[day] / per_day
    kept_ref, kept_soiled, washes = kept.copy(), kept.copy(), _washes(plan, rng)
    for record, kind in washes:
        kept_ref[record] = 0
        kept_soiled[record] *= kind == "wash_ref"
    dirt_ref = _dirt(dust * plan.reference_rate * bool(plan.wash_days), kept_ref)
    dirt_soiled = _dirt(dust, kept_soiled)

    height = np.maximum(towards[2], 0)
    cloudy = np.clip(cover + 0.35 * _persistent(rng, plan.days, 1.5), 0, 1)[day]
    clear = np.clip(0.5 + 3 * (0.5 + 0.2 * _persistent(rng, count, 1200 / plan.period_s) - cloudy), 0, 1)
    beam = 1353 * 0.7 ** ((1 / np.maximum(height, 0.02)) ** 0.678) * (height > 0)
    diffuse = beam * np.sqrt(height) * (0.1 + 0.12 * (1 - clear))

    def plane(twist: tuple[float, float]) -> tuple[Floats, Floats]:
        cos = np.maximum(sun.cos_incidence(towards, tilt + twist[0], azimuth + twist[1]), 1e-3)
        return beam * clear * cos, cos

    def on_cell(dirt: Floats, twist: tuple[float, float]) -> Floats:
        direct, cos = plane(twist)
        through = direct * np.clip(1 - 0.05 * (1 / cos - 1), 0, 1) * np.exp(-dirt * (1 + 0.3 * (1 - cos)))
        return np.asarray(through + 0.95 * diffuse * np.exp(-1.08 * dirt))

    angle = rng.uniform(0, 2 * np.pi)
    twist = (plan.twist_degrees * np.cos(angle), plan.twist_degrees * np.sin(angle) / np.sin(np.radians(tilt)))
    g_ref, g_soiled, g_clean = on_cell(dirt_ref, (0, 0)), on_cell(dirt_soiled, twist), on_cell(np.zeros(count), twist)
    window = np.abs(hour) <= 2
    truth = np.bincount(day, g_soiled * window) / np.bincount(day, g_clean * window)
    taken = np.exp(-dirt_soiled) - np.exp(-np.append(0, dirt_soiled[:-1]))

    wild = (rng.random(plan.days) < plan.wild_share) * rng.normal(0, 0.02 + 8 * plan.day_noise, plan.days)
    daily_error = plan.day_noise * _persistent(rng, plan.days, plan.noise_memory_days) + wild
    g_soiled = g_soiled * rng.uniform(0.98, 1.02) * np.exp(daily_error)[day]
    g_soiled *= 1 - 0.05 * (rng.random(plan.days) < 0.3)[day] * np.clip(-hour - 2.5, 0, 1)  # dew
    if plan.shadow:
        g_soiled *= 1 - 0.3 * clear * (np.abs(hour - rng.uniform(-1.5, 1.5)) < 0.25) * (day % 100 < 40)
    fields = {}
    for name, g, dirt in (("ref", g_ref, dirt_ref), ("soiled", g_soiled, dirt_soiled)):
        t = 18 + 0.03 * g * (1 + dirt)
        noisy = g * (1 + (0.0004 + 0.004 * clear * (1 - clear)) * rng.normal(size=count)) + 0.1 * rng.normal(size=count)
        fields[f"isc_{name}"] = noisy * isc_per_irradiance(t, _CELL["isc_stc"], _CELL["alpha"])
        fields[f"t_{name}"] = t + 0.1 * rng.normal(size=count)
    fields["t_soiled"][day == rng.integers(plan.days)] = 988.79
    if plan.pyranometer:
        own_dirt = rng.uniform(0, 0.7) * (dirt_ref if rng.random() < 0.7 else dirt_soiled)
        error = 0.004 * rng.normal(size=plan.days)[day] + rng.normal(0, 0.015) * day / 365
        fields["poa"] = (plane((0, 0))[0] + diffuse) * np.exp(error - own_dirt)
    if plan.gauge:
        fields["rain"] = rain
    outage = rng.integers(10, max(11, plan.days - 10))
    recorded = ((hour >= plan.hours[0]) & (hour <= plan.hours[1]) | (rain > 0)) & ((day < outage) | (day > outage + 2))
    logged = washes[: plan.calibrated] + [wash for wash in washes[1:] if rng.random() < plan.logged_share]
    events = [Event(int(time[record]), kind) for record, kind in logged]
    site: dict[str, Any] = {"latitude": latitude, "longitude": 0, "timezone": "UTC", "tilt": tilt, "azimuth": azimuth}
    settings = Settings({"station": {"id": plan.climate}, "site": site, "cells": {"ref": _CELL, "soiled": _CELL}})
    readings = Readings(time, fields).take(recorded)
    return Campaign(settings, readings, events, truth, np.bincount(day, np.maximum(taken, 0)))
