"""The analysis of one period of a station, in which its hardware and place stay the same."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pvsoil_station.core.settings import Settings

from ..data.day_summary import DaySummary
from ..data.results import Analysis, DailyRow, Diagnostic, Forecast, PairSummary, ResultRows, Summary, join_rows
from ..data.tables import Climate, Event, Floats, listed
from .daily.calibration import Measured, measure
from .daily.days import Days, Pair, read_pair
from .daily.filtering import MISSING
from .estimator.estimate import Estimate, estimate, standing_times
from .estimator.history import Settled
from .parameters import PARAMETERS
from .products.array_dirt import Dirt
from .products.diagnostics import IMPLAUSIBLE, OVERDUE, STALE, diagnose, reference_routine
from .products.economics import ArrayLosses, advise, array_losses, economics_of
from .products.forecast import forecast
from .products.losses import period_losses, weighted_ratio
from .products.seasons import YEAR_DAYS, Seasons, site_seasons
from .products.soiling_intervals import find_cleanings, recent_rate, soiling_intervals


@dataclass
class Handover:
    """What a period leaves to the next one at the same place: a `replace` changes the cells, and not the plant."""

    place: tuple[float, float] | None = None  # latitude and longitude
    day: int = 0
    array_dirt: dict[str, Dirt] = field(default_factory=dict)  # on that day, by cell
    seasons: Seasons | None = None
    seasons_days: int = 0  # that they were learnt from

    def move_to(self, days: Days) -> None:
        place = (days.settings.site.latitude, days.settings.site.longitude)
        if self.place is None or math.dist(place, self.place) > PARAMETERS.same_place:
            self.array_dirt, self.seasons, self.seasons_days = {}, None, 0
        elif days.number[0] - self.day > PARAMETERS.longest_gap:
            self.array_dirt = {}
        self.place, self.day = place, int(days.number[-1])


def analyze_days(
    summaries: Sequence[DaySummary],
    settings: Settings,
    events: Sequence[Event],
    climate: Climate | None = None,
    settled: Settled | None = None,
    handover: Handover | None = None,
) -> Analysis:
    """Poor data gives a `reason` in the summary, not an exception. `settled` and `handover` are brought up to date."""
    if not summaries:
        return Analysis.impossible(settings.id, "no usable samples: there are no records with a trusted time")
    days, parts, cells = Days(summaries, settings, events), [], {}
    handover = handover or Handover()
    handover.move_to(days)
    before = replace(handover, array_dirt=dict(handover.array_dirt))
    for soiled in settings.soiled:
        pair = read_pair(days, soiled)
        rows, cells[soiled.name] = _analyze_pair(days, pair, estimate(days, pair, settled), climate, before, handover)
        parts.append(rows)
    return Analysis(**vars(join_rows(parts)), summary=Summary(**vars(next(iter(cells.values()))), cells=cells))


def _analyze_pair(
    days: Days, pair: Pair, best: Estimate | None, climate: Climate | None, before: Handover, after: Handover
) -> tuple[ResultRows, PairSummary]:
    days = days.retimed(best.daily.entry_moved) if best else days
    cell, measured = pair.cell.name, measure(days, pair, standing_times(days, best, "calibrate"))
    diagnostics = diagnose(days, pair, measured, best)
    washed, due = (None, None) if pair.ready else reference_routine(days, best)
    summary = PairSummary(
        station=days.settings.id,
        cell=cell,
        calibrated=bool(measured.calibrated[-1]),
        diagnostics=diagnostics,
        reference_wash_overdue=any(diagnostic.code == OVERDUE for diagnostic in diagnostics),
        reference_washed=washed,
        reference_due=due,
    )
    if best is None or not np.isfinite(best.sr).any():
        reason = next((f"no usable samples. {each.message}" for each in diagnostics if each.code == IMPLAUSIBLE), None)
        return ResultRows(_daily(days, pair, measured, best, None)), replace(summary, reason=reason or _reason(pair))

    gauged, days = days, best.believed(days)
    intervals, ahead = soiling_intervals(days, cell, best), forecast(days, best)
    rate, losses, advice = recent_rate(intervals), None, None
    if economics := economics_of(days.settings):
        seasons = site_seasons(days, best, climate)
        dust_known = rate is not None and best.dust_shown
        if before.seasons and len(days) < min(before.seasons_days, YEAR_DAYS):
            seasons, dust_known = before.seasons, True
        elif dust_known and cell == days.settings.soiled[0].name:
            after.seasons, after.seasons_days = seasons, len(days)
        dirt = before.array_dirt.get(cell, next(iter(before.array_dirt.values()), None))
        losses = array_losses(days, best, seasons, economics, dirt)
        after.array_dirt[cell] = losses.dirt.on(best.last)
        advice = advise(days, best, seasons, economics, losses, ahead, dust_known)
    last, halving_mm = best.last, best.rain_curve.halving_mm()
    daily = _daily(gauged, pair, measured, best, losses)
    summary = replace(
        record_losses(summary, days.dates, best.sr_energy, best.daily.insolation),
        diagnostics=[*diagnostics, *_stale(daily[last:])],
        date=days.dates[last],
        sr=round(float(best.sr[last]), 5),
        sr_u95=round(float(best.sr_u95[last]), 5),
        sr_energy=round(float(best.sr_energy[last]), 5),
        loss=round(1 - float(best.sr[last]), 5) + 0.0,  # never -0.0
        rate_per_day=None if rate is None else round(rate, 5),
        cleaning_rain_mm=halving_mm and round(halving_mm, 1),
        coverage=round(float(np.isfinite(best.daily.ratio).sum() / (np.ptp(days.number) + 1)), 5),
        advice=advice,
        forecast=Forecast(ahead.basis, ahead.days) if ahead else None,
    )
    return ResultRows(daily, find_cleanings(days, cell, best), intervals), summary


def record_losses(summary: PairSummary, dates: Sequence[str], sr_energy: Floats, insolation: Floats) -> PairSummary:
    mean = weighted_ratio(sr_energy, insolation)
    return replace(
        summary,
        mean_loss=None if mean is None else round(1 - mean, 5),
        monthly=period_losses(dates, sr_energy, insolation, len("2025-06")),
        yearly=period_losses(dates, sr_energy, insolation, len("2025")),
    )


def _stale(rows: Sequence[DailyRow]) -> list[Diagnostic]:
    """`rows` begin with the latest that has a ratio. The last may be a day whose noon is still to come."""
    since = rows[1 : len(rows) - (rows[-1].quality == MISSING)]
    if len(since) < PARAMETERS.stale_days:
        return []
    why = Counter(row.quality for row in since).most_common(1)[0][0].replace("_", " ")
    message = (
        f"The figure is from {rows[0].date}. Records came on {len(since)} later days, but none counts ({why})."
        " Check the cells, their wires, and their names and ratings in the settings."
    )
    return [Diagnostic(STALE, message)]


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
        "array_loss": listed(losses.loss if losses else nothing, 5),
        "clean_kwh": listed(losses.clean_kwh if losses else nothing, 2),
    }
    columns["sr_pmax"] = listed(np.where(measured.sr_pmax < PARAMETERS.highest_measured, measured.sr_pmax, np.nan), 5)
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
            "swapped": best.daily.swapped > 0,
            "uncalibrated": ~measured.calibrated | best.gain_guessed,
            "provisional": best.provisional,
            "off_noon": best.daily.off_noon > 0,
        }
        words = np.select(list(marks.values()), list(marks), "good").tolist()
    return [word or _commonest(pair.rejected(row)) for row, word in enumerate(words)]


def _commonest(rejected: dict[str, int]) -> str:
    return max(rejected, key=rejected.__getitem__, default=MISSING)


def _reason(pair: Pair) -> str:
    if pair.frozen.any():
        return "no usable samples: both cells repeat one value around solar noon. Check the logger"
    if counted := sum(day.noon.records for day in pair.days):
        return (
            f"too few records so far: {counted} are good, but a wash lies between them and solar noon."
            " The first estimate comes with the next noon's sun"
        )
    rejected: Counter[str] = sum((Counter(pair.rejected(row)) for row in range(len(pair.days))), Counter())
    if rejected:
        words = ", ".join(f"{count} {word.replace('_', ' ')}" for word, count in rejected.most_common())
        return f"no usable samples: of the records within 2 h of solar noon, {words}"
    return "no usable samples: no record is within 2 h of solar noon, and in the others the cells are dark or missing"
