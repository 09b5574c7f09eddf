"""How a day's or a month's estimate follows from its measurement, in points and plain words."""

from collections.abc import Sequence

from pvsoil_station.core.errors import UserError

from ..data.results import ADJUSTMENTS, Analysis, DailyRow, PairSummary
from .text import printable

_QUALITIES = {
    "interpolated": "The day had no usable reading, so the estimate is from the days around it.",
    "excursion": "The instrument read far from the days before and after, so the estimate rests on those.",
    "outlier": "The day's reading was far from its neighbours', and counts for little.",
    "uncalibrated": "The ratio of the clean cells is not known from a calibration, which widens the interval.",
    "provisional": "The next wash of the reference will show how much dust has fallen, and may revise this.",
    "off_noon": "Only readings away from noon were usable.",
    "disturbed": "Some half-hours were spoilt. They are in the measurement, but not in the estimate.",
}
_WASHES = {"logged": "as logged", "inferred": "inferred from the readings", "setting": "by the setting `washed`"}


def points(step: float) -> str:
    return f"{100 * step:+z.2f}"


def explained(rows: Sequence[DailyRow]) -> list[DailyRow]:
    """Those that have both ratios, and so the steps between them."""
    return [row for row in rows if row.adj_noise is not None]


def mean_of(rows: Sequence[DailyRow], name: str) -> float:
    return float(sum(getattr(row, name) for row in rows)) / len(rows)


def _steps(rows: Sequence[DailyRow]) -> list[str]:
    """Those that round to nothing are left out."""
    steps = [(mean_of(rows, name), name, words) for name, words in ADJUSTMENTS.items()]
    return [
        f"  {mean_of(rows, 'sr_measured'):.4f}        measured within 2 h of solar noon (sr_measured)",
        *(f"  {points(step):>6} points for {words} ({name})" for step, name, words in steps if round(step, 4)),
        f"  {mean_of(rows, 'sr'):.4f}        estimated (sr), ± {100 * mean_of(rows, 'sr_u95'):.2f} points",
    ]


def _of_a_day(row: DailyRow, earlier: Sequence[DailyRow]) -> list[str]:
    if row.sr is None:
        return [f"There is no estimate for this day: {row.quality.replace('_', ' ')}."]
    lines = (
        _steps([row]) if explained([row]) else [f"  {row.sr:.4f}        estimated (sr), with no measurement at noon"]
    )
    lines += [_QUALITIES[row.quality]] if row.quality in _QUALITIES else []
    if wash := next((each for each in reversed(earlier) if each.reference_wash), None):
        lines.append(f"The reference was last washed by noon on {wash.date}, {_WASHES[str(wash.reference_wash)]}.")
    return lines


def _of_a_pair(summary: PairSummary, daily: Sequence[DailyRow], period: str) -> list[str]:
    rows = [row for row in daily if row.date.startswith(period)]
    heading = f"{summary.station}: {summary.cell} {'on' if len(period) > len('2025-06') else 'in'} {period}"
    if not rows:
        lines = ["There are no records."]
    elif period == rows[0].date:
        lines = _of_a_day(rows[0], [row for row in daily if row.date <= period])
    elif both := explained(rows):
        heading, lines = f"{heading}, the mean of {len(both)} days", _steps(both)
    else:
        lines = ["No day has both a measurement and an estimate."]
    notes = [f"Inferred: {words}" for words in summary.inferred] + [f"! {each.message}" for each in summary.diagnostics]
    return [heading, *lines, *notes]


def explanation_text(analysis: Analysis, period: str | None) -> str:
    """`period` is an ISO date or month. Without one, it is each pair's latest day with an estimate."""
    dates = [row.date for row in analysis.daily]
    if period and dates and not any(date.startswith(period) for date in dates):
        station = analysis.summary.station
        raise UserError(f"{station} has no records for {period}. They run from {min(dates)} to {max(dates)}.")
    blocks = []
    for summary in analysis.summary.pairs:
        if when := period or summary.date:
            blocks.append(_of_a_pair(summary, analysis.of_cell(summary.cell).daily, when))
        else:
            blocks.append([f"{summary.station}: {summary.reason}"])
    return "\n\n".join("\n".join(printable(line, 2000) for line in block) for block in blocks)
