"""The whole analysis of one station, as rows that JSON, CSV and pandas can all take."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pvsoil_station.core.settings import Settings

from ..tables import Event, Readings
from .days import Days, Pair, Summary, read_pair
from .diagnostics import OVERDUE, diagnose
from .economics import advise, energy_lost_kwh
from .estimate import Estimate, estimate
from .outlook import TREND, outlook
from .spells import dry_spells, mean_rate, period_losses, weighted_ratio
from .summary import listed, summarize_days

Row = dict[str, Any]
DAILY_COLUMNS: dict[str, type] = {
    "station": str,
    "cell": str,
    "date": str,
    "sr": float,
    "sr_u95": float,
    "sr_measured": float,
    "n": int,
    "quality": str,
    "calibrated": bool,
    "k": float,
    "insolation": float,
    "rain": float,
    "energy_lost_kwh": float,
}
_RECENT_DAYS = 60
_EMPTY: Row = dict.fromkeys(
    ["date", "sr", "sr_u95", "loss", "mean_loss", "rate_per_day", "cleaning_rain_mm", "advice", "forecast", "reason"]
) | {
    "calibrated": False,
    "reference_wash_overdue": False,
    "coverage": 0.0,
    "monthly": [],
    "yearly": [],
    "diagnostics": [],
}


@dataclass
class Analysis:
    daily: list[Row] = field(default_factory=list)
    cleanings: list[Row] = field(default_factory=list)
    intervals: list[Row] = field(default_factory=list)
    summary: Row = field(default_factory=dict)  # of the first pair, with every pair's under "cells"

    def to_json(self) -> Row:
        return {"daily": self.daily, "cleanings": self.cleanings, "intervals": self.intervals, "summary": self.summary}


def unanalysed(station: str, reason: str) -> Analysis:
    return Analysis(summary={"station": station} | _EMPTY | {"reason": reason, "cells": {}})


def analyze(readings: Readings, settings: Settings, events: Sequence[Event] = ()) -> Analysis:
    return analyze_days(summarize_days(readings, settings, events), settings, events)


def analyze_days(summaries: Sequence[Summary], settings: Settings, events: Sequence[Event]) -> Analysis:
    """Poor data gives a `reason` in the summary, not an exception."""
    if not summaries:
        return unanalysed(settings.id, "no usable samples: there are no records with a trusted time")
    days, analysis = Days(summaries, settings, events), Analysis()
    cells: dict[str, Row] = {}
    for soiled, _ in settings.pairs:
        pair = read_pair(days, soiled)
        best = estimate(days, pair)
        label = {"station": settings.id, "cell": pair.name}
        analysis.daily += [label | row for row in _daily(days, pair, best)]
        diagnostics = diagnose(days, pair, best)
        cells[pair.name] = label | _EMPTY | {"calibrated": bool(pair.calibrated[-1])}
        cells[pair.name]["diagnostics"] = [asdict(diagnostic) for diagnostic in diagnostics]
        cells[pair.name]["reference_wash_overdue"] = any(diagnostic.code == OVERDUE for diagnostic in diagnostics)
        if best is None:
            cells[pair.name]["reason"] = _reason(pair)
            continue
        spells = dry_spells(days, best)
        analysis.intervals += [label | _rounded(asdict(spell), 6) for spell in spells]
        analysis.cleanings += [
            label | {"date": days.dates[c.row], "cause": c.cause, "recovery": round(c.recovery, 5)}
            for c in best.cleanings
        ]
        cells[pair.name] |= _summary(days, best, mean_rate(spells, _RECENT_DAYS))
    analysis.summary = next(iter(cells.values())) | {"cells": cells}
    return analysis


def _rounded(row: Row, digits: int) -> Row:
    return {key: round(value, digits) if isinstance(value, float) else value for key, value in row.items()}


def _summary(days: Days, best: Estimate, rate: float | None) -> Row:
    last = int(np.flatnonzero(np.isfinite(best.sr))[-1])
    ahead, mean = outlook(days, best), weighted_ratio(best.sr, days.insolation)
    modelled = (ahead.dry_path, ahead.basis) if ahead and ahead.basis != TREND else (None, TREND)
    advice = advise(days, best, rate, *modelled)
    halving_mm = best.causes.rain_curve.halving_mm()
    figures = {
        "date": days.dates[last],
        "sr": float(best.sr[last]),
        "sr_u95": float(best.sr_u95[last]),
        "loss": 1 - float(best.sr[last]),
        "mean_loss": None if mean is None else 1 - mean,
        "rate_per_day": rate,
        "cleaning_rain_mm": halving_mm and round(halving_mm, 1),
        "coverage": float(np.isfinite(best.levels.y).sum() / (np.ptp(days.number) + 1)),
        "monthly": period_losses(days, best.sr, 7),
        "yearly": period_losses(days, best.sr, 4),
        "advice": advice and asdict(advice),
        "forecast": ahead and {"basis": ahead.basis, "days": ahead.days},
    }
    return _rounded(figures, 5)


def _daily(days: Days, pair: Pair, best: Estimate | None) -> list[Row]:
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
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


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
