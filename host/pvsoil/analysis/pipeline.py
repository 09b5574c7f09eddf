"""The whole analysis of one station."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pvsoil_station.core.settings import Settings

from ..data.day_summary import DaySummary
from ..data.results import Analysis, DailyRow, Forecast, PairSummary, ResultRows, Summary, join_rows
from ..data.tables import Climate, Event, Readings, listed
from .daily.calibration import Measured, measure
from .daily.days import Days, Pair, read_pair
from .daily.summaries import summarize_days
from .estimator.estimate import Estimate, estimate
from .estimator.history import Settled
from .parameters import PARAMETERS
from .products.diagnostics import IMPLAUSIBLE, OVERDUE, diagnose
from .products.economics import ArrayLosses, advise, array_losses, economics_of
from .products.forecast import forecast
from .products.losses import period_losses, weighted_ratio
from .products.seasons import site_seasons
from .products.soiling_intervals import find_cleanings, recent_rate, soiling_intervals


def analyze(
    readings: Readings, settings: Settings, events: Sequence[Event] = (), climate: Climate | None = None
) -> Analysis:
    return analyze_days(summarize_days(readings, settings, events), settings, events, climate)


def analyze_days(
    summaries: Sequence[DaySummary],
    settings: Settings,
    events: Sequence[Event],
    climate: Climate | None = None,
    settled: Settled | None = None,
) -> Analysis:
    """Poor data gives a `reason` in the summary, not an exception. `settled` saves work, and is brought up to date."""
    if not summaries:
        return Analysis.impossible(settings.id, "no usable samples: there are no records with a trusted time")
    days, parts, cells = Days(summaries, settings, events), [], {}
    for soiled, _ in settings.pairs:
        pair = read_pair(days, soiled)
        rows, cells[soiled.name] = _analyze_pair(days, pair, estimate(days, pair, settled), climate)
        parts.append(rows)
    return Analysis(**vars(join_rows(parts)), summary=Summary(**vars(next(iter(cells.values()))), cells=cells))


def _analyze_pair(
    days: Days, pair: Pair, best: Estimate | None, climate: Climate | None
) -> tuple[ResultRows, PairSummary]:
    denied, cell = best.contradicted if best else [], pair.cell.name
    standing = [event.time for event in days.events if event.kind == "calibrate" and event not in denied]
    measured = measure(days, pair, np.array(standing, np.int64))
    diagnostics = diagnose(days, pair, measured, best)
    summary = PairSummary(
        station=days.settings.id,
        cell=cell,
        calibrated=bool(measured.calibrated[-1]),
        diagnostics=diagnostics,
        reference_wash_overdue=any(diagnostic.code == OVERDUE for diagnostic in diagnostics),
    )
    if best is None or not np.isfinite(best.sr).any():
        reason = next((f"no usable samples. {each.message}" for each in diagnostics if each.code == IMPLAUSIBLE), None)
        return ResultRows(_daily(days, pair, measured, best, None)), replace(summary, reason=reason or _reason(pair))

    intervals, ahead = soiling_intervals(days, cell, best), forecast(days, best)
    rate, losses, advice = recent_rate(intervals), None, None
    if economics := economics_of(days.settings):
        seasons = site_seasons(days, best, climate)
        losses = array_losses(days, best, seasons, economics)
        advice = advise(days, best, seasons, economics, losses, ahead, rate is not None and best.dust_shown)
    last, insolation, halving_mm = best.last, best.daily.insolation, best.rain_curve.halving_mm()
    mean = weighted_ratio(best.sr_energy, insolation)
    summary = replace(
        summary,
        date=days.dates[last],
        sr=round(float(best.sr[last]), 5),
        sr_u95=round(float(best.sr_u95[last]), 5),
        sr_energy=round(float(best.sr_energy[last]), 5),
        loss=round(1 - float(best.sr[last]), 5),
        mean_loss=None if mean is None else round(1 - mean, 5),
        rate_per_day=None if rate is None else round(rate, 5),
        cleaning_rain_mm=halving_mm and round(halving_mm, 1),
        coverage=round(float(np.isfinite(best.daily.ratio).sum() / (np.ptp(days.number) + 1)), 5),
        monthly=period_losses(days.dates, best.sr_energy, insolation, len("2025-06")),
        yearly=period_losses(days.dates, best.sr_energy, insolation, len("2025")),
        advice=advice,
        forecast=Forecast(ahead.basis, ahead.days) if ahead else None,
    )
    return ResultRows(_daily(days, pair, measured, best, losses), find_cleanings(days, cell, best), intervals), summary


def _daily(
    days: Days, pair: Pair, measured: Measured, best: Estimate | None, losses: ArrayLosses | None
) -> list[DailyRow]:
    nothing = np.full(len(days), np.nan)
    columns = {
        "date": days.dates,
        "sr": listed(best.sr if best else nothing, 5),
        "sr_u95": listed(best.sr_u95 if best else nothing, 5),
        "sr_measured": listed(np.where(measured.sr < PARAMETERS.highest_measured, measured.sr, np.nan), 5),
        "n": measured.records.tolist(),
        "quality": _qualities(pair, measured, best),
        "calibrated": measured.calibrated.tolist(),
        "k": listed(measured.k, 5),
        "insolation": listed(days.insolation, 3),
        "rain": listed(days.rain, 2),
        "energy_lost_kwh": listed(losses.energy_kwh if losses else nothing, 1),
        "sr_energy": listed(best.sr_energy if best else nothing, 5),
        "money_lost": listed(losses.money if losses else nothing, 2),
    }
    rows = zip(*columns.values(), strict=True)
    return [DailyRow(days.settings.id, pair.cell.name, **dict(zip(columns, row, strict=True))) for row in rows]


def _qualities(pair: Pair, measured: Measured, best: Estimate | None) -> list[str]:
    """For each day the first word that holds, or else why its records do not count."""
    words = [""] * len(pair.days)
    if best:
        marks = {
            IMPLAUSIBLE: best.impossible,
            "covered": best.daily.covered > 0.5,
            "": np.isnan(best.sr),
            "interpolated": np.isnan(best.daily.ratio),
            "outlier": best.daily.outlier > 0.5,
            "uncalibrated": ~measured.calibrated,
            "provisional": best.provisional,
            "off_noon": best.daily.off_noon > 0,
        }
        words = np.select(list(marks.values()), list(marks), "good").tolist()
    return [word or _commonest(pair.rejected(row)) for row, word in enumerate(words)]


def _commonest(rejected: dict[str, int]) -> str:
    return max(rejected, key=rejected.__getitem__, default="missing")


def _reason(pair: Pair) -> str:
    rejected: Counter[str] = sum((Counter(pair.rejected(row)) for row in range(len(pair.days))), Counter())
    if rejected:
        words = ", ".join(f"{count} {word.replace('_', ' ')}" for word, count in rejected.most_common())
        return f"no usable samples: of the records within 2 h of solar noon, {words}"
    return "no usable samples: no record is within 2 h of solar noon, and in the others the cells are dark or missing"
