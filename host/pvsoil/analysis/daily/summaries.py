"""Boils each local day down to what the rest of the analysis needs. A day's summary depends on that day alone."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pvsoil_station.core import quality, sun
from pvsoil_station.core.settings import Cell, Settings
from pvsoil_station.posix.config import time_zone

from ...data.day_summary import DaySummary, LightSums, PairDay, Rainfall
from ...data.tables import Event, Floats, Mask, Readings, Times, listed
from ...data.zones import day_start, day_text, local_days
from .filtering import PairLight, pair_light
from .stuck import standing_still, stuck

SUMMARY_VERSION = 3
BIN_S = 1800
DAY_BINS = sun.DAY_S // BIN_S  # of solar time, from midnight
DAYLIGHT = slice(DAY_BINS // 4, 3 * DAY_BINS // 4)  # the bins whose ratios are kept
BIN_CENTRES_S = np.arange(DAY_BINS) * BIN_S + (BIN_S - sun.DAY_S) // 2  # from solar noon
HOURS = BIN_CENTRES_S[DAYLIGHT] / 3600
WINDOW = np.abs(BIN_CENTRES_S[DAYLIGHT]) < sun.NOON_WINDOW_S
DIM_W_M2 = 15.0  # the estimator can use records too dark for `sr_measured`, and weighs them by their scatter
_LONGEST_RECORD_S = 3600
_ROWS_AT_ONCE = 100_000  # small enough to stay in the processor's cache


def noon_of(day: int, settings: Settings) -> int:
    """Solar noon on a local day."""
    midday = day_start(day, time_zone(settings.site.timezone)) + sun.DAY_S // 2
    return sun.solar_noon(sun.solar_day(midday, settings.site.longitude), settings.site.longitude)


def record_seconds(readings: Readings, days: Times) -> Floats:
    """How long each record stands for: what it says, or else the gap to its nearest neighbour in the same day."""
    gaps = np.concatenate([[np.inf], np.where(np.diff(days) == 0, np.diff(readings.time), np.inf), [np.inf]])
    seconds = np.minimum(np.minimum(gaps[:-1], gaps[1:]), _LONGEST_RECORD_S)
    stated = readings.fields.get("period_s")
    return seconds if stated is None else np.where(stated > 0, np.minimum(stated, _LONGEST_RECORD_S), seconds)


def summarize_days(readings: Readings, settings: Settings, events: Sequence[Event]) -> list[DaySummary]:
    """One summary for each local day that has records with a trusted time."""
    untrusted = readings.flags.get(quality.CLOCK_UNTRUSTED)
    if untrusted is not None and untrusted.any():
        readings = readings.take(~untrusted)
    days = local_days(readings.time, time_zone(settings.site.timezone))
    bounds = [0]
    while bounds[-1] < len(days):
        bounds.append(int(np.searchsorted(days, days[min(bounds[-1] + _ROWS_AT_ONCE, len(days) - 1)], side="right")))

    def summarize(start: int, end: int) -> list[DaySummary]:
        return _Block(readings.take(slice(start, end)), days[start:end], settings, events).summaries()

    with ThreadPoolExecutor(2) as pool:  # numpy lets go of the interpreter on long arrays
        return [summary for block in pool.map(summarize, bounds, bounds[1:]) for summary in block]


class _Block:
    """Some whole days of readings."""

    def __init__(self, readings: Readings, days: Times, settings: Settings, events: Sequence[Event]) -> None:
        self.readings, self.settings = readings, settings
        changes = np.diff(days, prepend=days[0] - 1) != 0
        self.days: list[int] = days[changes].tolist()
        self.day, self._starts = np.cumsum(changes) - 1, np.flatnonzero(changes)
        self.from_noon = readings.time - np.array([noon_of(day, settings) for day in self.days])[self.day]
        self.bin = self.day * DAY_BINS + (self.from_noon + sun.DAY_S // 2) // BIN_S % DAY_BINS
        self.seconds = record_seconds(readings, days)
        self.window = np.abs(self.from_noon) <= sun.NOON_WINDOW_S
        calibrations = np.array(sorted(event.time for event in events if event.kind == "calibrate"), np.int64)
        latest = dict(
            zip(local_days(calibrations, time_zone(settings.site.timezone)).tolist(), calibrations, strict=True)
        )
        self.after_calibration = readings.time >= np.array([latest.get(day, 0) for day in self.days])[self.day]

    def summaries(self) -> list[DaySummary]:
        lights = {soiled.name: self._light(soiled, reference) for soiled, reference in self.settings.pairs}
        first = next(iter(lights.values()))
        sky = np.where(first.rejected[quality.SENSOR_FAULT], np.fmax(first.reference, first.soiled), first.reference)
        poa = self.readings.fields.get("poa", np.full(len(sky), np.nan))
        poa_stuck = self._sum(None, stuck(self.readings.time, self.day, poa, sky)) > 0
        insolation, poa_insolation = self._insolation(sky), self._insolation(poa)
        bins = self._bin_means(np.maximum(sky, 0), sky < quality.MAX_W_M2)
        brightest = np.fmax.reduce(bins, axis=1)
        varied = brightest > np.fmin.reduce(bins, axis=1) + quality.DARK_W_M2
        records, irradiance = np.bincount(self.day).tolist(), listed(bins, 0)
        rain, coldest = self._rain(), listed(self._coldest(), 1)
        air = {
            name: listed(self._bin_means(values, ~np.isnan(values)), 1)
            for name, values in self.readings.fields.items()
            if name in ("rh", "t_air", "pm2_5", "pm10")
        }
        references = {soiled.name: reference for soiled, reference in self.settings.pairs}
        pairs = {name: self._pair(lights[name], name, reference.name) for name, reference in references.items()}
        return [
            DaySummary(
                date=day_text(day),
                records=records[row],
                insolation=insolation[row],
                irradiance=irradiance[row],
                light_varied=bool(varied[row]),
                poa_insolation=poa_insolation[row],
                poa_stuck=bool(poa_stuck[row]),
                rain=rain[row],
                coldest_c=coldest[row],
                air={name: bins[row] for name, bins in air.items()},
                pairs={name: own[row] for name, own in pairs.items()},
            )
            for row, day in enumerate(self.days)
        ]

    def _signal(self, cell: str) -> Floats:
        """What the cell's sensor gave, before any correction."""
        fields = self.readings.fields
        return fields.get(f"g_{cell}", fields.get(f"isc_{cell}", np.full(len(self.day), np.nan)))

    def _light(self, soiled: Cell, reference: Cell) -> PairLight:
        light, time = pair_light(self.readings, soiled, reference), self.readings.time
        faulty = stuck(time, self.day, self._signal(soiled.name), light.reference)
        faulty |= stuck(time, self.day, self._signal(reference.name), light.soiled)
        if faulty.any():
            for word, rows in light.rejected.items():
                rows[faulty] = word == quality.SENSOR_FAULT
        return light

    def _insolation(self, irradiance: Floats) -> list[float | None]:
        kwh = np.maximum(irradiance, 0) * self.seconds / 3.6e6
        return list(listed(self._total(kwh, irradiance < quality.MAX_W_M2), 4))

    def _sum(self, values: Floats | None, rows: Mask) -> Floats:
        return np.add.reduceat(rows if values is None else np.where(rows, values, 0), self._starts, dtype=float)

    def _total(self, values: Floats, rows: Mask) -> Floats:
        return np.where(self._sum(None, rows) > 0, self._sum(values, rows), np.nan)

    def _bin_sums(self, values: Floats | None, rows: Mask) -> Floats:
        sums = np.bincount(self.bin, rows if values is None else np.where(rows, values, 0), len(self.days) * DAY_BINS)
        return sums.reshape(-1, DAY_BINS)

    def _bin_means(self, values: Floats, rows: Mask) -> Floats:
        counts = self._bin_sums(None, rows)
        return self._bin_sums(values, rows) / np.where(counts > 0, counts, np.nan)

    def _bin_medians(self, values: Floats, rows: Mask) -> Floats:
        """Of values within ±8, by one sort of the bin's number and the value together."""
        bins = self.bin[rows]
        ordered = np.append(np.sort(20.0 * bins + np.clip(values[rows], -8, 8)), np.nan)
        counts = np.bincount(bins, minlength=len(self.days) * DAY_BINS)
        starts = np.cumsum(counts) - counts
        middles = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
        return np.where(counts > 0, middles - 20.0 * np.arange(len(counts)), np.nan).reshape(-1, DAY_BINS)

    def _coldest(self) -> Floats:
        """°C, of the air or of the first pair."""
        coldest = np.full(len(self.days), np.nan)
        for name in {"t_air", *("t_" + cell.name for cell in self.settings.pairs[0])} & set(self.readings.fields):
            values = self.readings.fields[name]
            coldest = np.fmin(
                coldest, np.fmin.reduceat(np.where(values >= quality.T_MIN_C, values, np.nan), self._starts)
            )
        return coldest

    def _rain(self) -> list[Rainfall | None]:
        rain = self.readings.fields.get("rain", np.full(len(self.day), np.nan))
        gauged = rain >= 0
        parts = [~self.window & (self.from_noon < 0), self.window, ~self.window & (self.from_noon > 0)]
        sums = np.stack([self._sum(rain, gauged & part) for part in parts], axis=1).round(3).tolist()
        return [Rainfall(*mm) if count else None for mm, count in zip(sums, self._sum(None, gauged), strict=True)]

    def _light_sums(self, light: PairLight, rows: Mask) -> list[LightSums]:
        soiled, reference, seconds = (
            self._sum(values, rows).round(3).tolist() for values in (light.soiled, light.reference, self.seconds)
        )
        return list(map(LightSums, soiled, reference, self._sum(None, rows).astype(int).tolist(), seconds))

    def _pair(self, light: PairLight, soiled: str, reference: str) -> list[PairDay]:
        counts = light.counts()
        noon = self._light_sums(light, counts & self.window)
        after_calibration = self._light_sums(light, counts & self.window & self.after_calibration)
        usable = counts | (light.rejected[quality.DARK] & (np.minimum(light.reference, light.soiled) > DIM_W_M2))
        words = {word: self._sum(None, rows & self.window).astype(int) for word, rows in light.rejected.items()}
        rejected = [{word: int(n[row]) for word, n in words.items() if n[row]} for row in range(len(self.days))]
        pyranometer = [None] * len(self.days)
        with np.errstate(all="ignore"):
            median = listed(self._bin_medians(np.log(light.soiled / light.reference), usable)[:, DAYLIGHT], 5)
            ratios = self._bin_sums(light.soiled, usable) / self._bin_sums(light.reference, usable)
            mean = listed(np.log(ratios)[:, DAYLIGHT], 4)
            if "poa" in self.readings.fields:
                ratio = np.log(light.reference / self.readings.fields["poa"])
                pyranometer = listed(self._bin_medians(ratio, counts & (np.abs(ratio) < 1))[:, DAYLIGHT], 4)
        still = standing_still(self.readings.time, self.day, self._signal(reference), light.reference)
        if still.any():
            still &= standing_still(self.readings.time, self.day, self._signal(soiled), light.reference)
        frozen = [np.flatnonzero(bins).tolist() for bins in self._bin_sums(None, still)[:, DAYLIGHT]]
        return list(map(PairDay, noon, after_calibration, rejected, median, mean, pyranometer, frozen))
