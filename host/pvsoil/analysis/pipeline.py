"""The whole analysis of one station."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pvsoil_station.core.settings import Settings

from ..data.day_summary import DaySummary
from ..data.results import Analysis, Cleaning, DailyRow, Forecast, PairSummary, ResultRows, Summary, join_rows
from ..data.tables import Event, Readings, listed
from .daily.days import Days, Pair, read_pair
from .daily.summaries import summarize_days
from .estimator.estimate import Estimate, estimate
from .products.diagnostics import OVERDUE, diagnose
from .products.economics import advise, energy_lost_kwh
from .products.forecast import TREND, forecast
from .products.losses import period_losses, weighted_ratio
from .products.soiling_intervals import mean_rate, soiling_intervals

_RECENT_DAYS = 60


def analyze(readings: Readings, settings: Settings, events: Sequence[Event] = ()) -> Analysis:
    return analyze_days(summarize_days(readings, settings, events), settings, events)


def analyze_days(summaries: Sequence[DaySummary], settings: Settings, events: Sequence[Event]) -> Analysis:
    """Poor data gives a `reason` in the summary, not an exception."""
    if not summaries:
        return Analysis.impossible(settings.id, "no usable samples: there are no records with a trusted time")
    days, parts, cells = Days(summaries, settings, events), [], {}
    for soiled, _ in settings.pairs:
        rows, cells[soiled.name] = _analyze_pair(days, read_pair(days, soiled))
        parts.append(rows)
    return Analysis(**vars(join_rows(parts)), summary=Summary(**vars(next(iter(cells.values()))), cells=cells))


def _analyze_pair(days: Days, pair: Pair) -> tuple[ResultRows, PairSummary]:
    station, best = days.settings.id, estimate(days, pair)
    daily, diagnostics = _daily(days, pair, best), diagnose(days, pair, best)
    summary = PairSummary(
        station=station,
        cell=pair.name,
        calibrated=bool(pair.calibrated[-1]),
        diagnostics=diagnostics,
        reference_wash_overdue=any(diagnostic.code == OVERDUE for diagnostic in diagnostics),
    )
    if best is None:
        return ResultRows(daily), replace(summary, reason=_reason(pair))
    intervals = soiling_intervals(days, pair.name, best)
    cleanings = [Cleaning(station, pair.name, days.dates[c.row], c.cause, round(c.recovery, 5)) for c in best.cleanings]
    rounded = [replace(i, rate_per_day=round(i.rate_per_day, 6), rate_u95=round(i.rate_u95, 6)) for i in intervals]
    return ResultRows(daily, cleanings, rounded), _with_figures(summary, days, best, mean_rate(intervals, _RECENT_DAYS))


def _with_figures(summary: PairSummary, days: Days, best: Estimate, rate: float | None) -> PairSummary:
    last = int(np.flatnonzero(np.isfinite(best.sr))[-1])
    ahead, mean = forecast(days, best), weighted_ratio(best.sr, days.insolation)
    modelled = (ahead.dry_path, ahead.basis) if ahead and ahead.basis != TREND else (None, TREND)
    halving_mm = best.causes.rain_curve.halving_mm()
    return replace(
        summary,
        date=days.dates[last],
        sr=round(float(best.sr[last]), 5),
        sr_u95=round(float(best.sr_u95[last]), 5),
        loss=round(1 - float(best.sr[last]), 5),
        mean_loss=None if mean is None else round(1 - mean, 5),
        rate_per_day=None if rate is None else round(rate, 5),
        cleaning_rain_mm=halving_mm and round(halving_mm, 1),
        coverage=round(float(np.isfinite(best.levels.y).sum() / (np.ptp(days.number) + 1)), 5),
        monthly=period_losses(days.dates, best.sr, days.insolation, len("2025-06")),
        yearly=period_losses(days.dates, best.sr, days.insolation, len("2025")),
        advice=advise(days, best, rate, *modelled),
        forecast=Forecast(ahead.basis, ahead.days) if ahead else None,
    )


def _daily(days: Days, pair: Pair, best: Estimate | None) -> list[DailyRow]:
    nothing = np.full(len(days), np.nan)
    economics = days.settings.tables.get("economics")
    columns = {
        "date": days.dates,
        "sr": listed(best.sr if best else nothing, 5),
        "sr_u95": listed(best.sr_u95 if best else nothing, 5),
        "sr_measured": listed(pair.sr_measured, 5),
        "n": pair.n.tolist(),
        "quality": [_quality(pair, best, row) for row in range(len(days))],
        "calibrated": pair.calibrated.tolist(),
        "k": listed(pair.k, 5),
        "insolation": listed(days.insolation, 3),
        "rain": listed(days.rain, 2),
        "energy_lost_kwh": listed(energy_lost_kwh(days, best, economics) if best and economics else nothing, 1),
    }
    rows = zip(*columns.values(), strict=True)
    return [DailyRow(days.settings.id, pair.name, **dict(zip(columns, row, strict=True))) for row in rows]


def _quality(pair: Pair, best: Estimate | None, row: int) -> str:
    if best is None or np.isnan(best.sr[row]):
        rejected = pair.rejected[row]
        return (
            "covered"
            if best and best.steps.covered[row]
            else max(rejected, key=rejected.__getitem__, default="missing")
        )
    marks = {
        "covered": best.steps.covered[row],
        "interpolated": np.isnan(best.levels.y[row]),
        "outlier": best.steps.wild[row],
        "uncalibrated": not pair.calibrated[row],
        "provisional": best.provisional[row],
        "off_noon": best.levels.outside_window[row],
    }
    return next((word for word, holds in marks.items() if holds), "good")


def _reason(pair: Pair) -> str:
    rejected: Counter[str] = sum((Counter(day) for day in pair.rejected), Counter())
    if rejected:
        words = ", ".join(f"{count} {word.replace('_', ' ')}" for word, count in rejected.most_common())
        return f"no usable samples: of the records within 2 h of solar noon, {words}"
    return "no usable samples: no record is within 2 h of solar noon, and in the others the cells are dark or missing"
