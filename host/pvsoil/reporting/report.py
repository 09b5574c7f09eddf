"""One self-contained HTML file on a period, for a plant's owner."""

import base64
import io
from dataclasses import dataclass, replace

import numpy as np

from pvsoil_station import __version__
from pvsoil_station.core.errors import UserError

from ..analysis.products.losses import period_losses, weighted_ratio
from ..data.results import Analysis, Cleaning, PairSummary, PeriodLoss, SoilingInterval
from ..data.zones import day_number
from .charts import soiling_figure
from .html import Templates


@dataclass(frozen=True)
class _Section:
    """One pair, over the report's period."""

    summary: PairSummary
    loss: float | None
    u95: float | None
    days: int  # that have a value
    coverage: float
    provisional: int  # days
    energy_kwh: float
    money: float | None
    months: list[PeriodLoss]
    cleanings: list[Cleaning]
    intervals: list[SoilingInterval]


def _section(period: Analysis, summary: PairSummary, days: int) -> _Section:
    rows = period.of_cell(summary.cell)
    sr, u95, insolation = np.array([(row.sr_energy, row.sr_u95, row.insolation) for row in rows.daily], float).T
    ratio, valued = weighted_ratio(sr, insolation), int(np.isfinite(sr).sum())
    energy = sum(row.energy_lost_kwh or 0 for row in rows.daily)
    return _Section(
        summary=summary,
        loss=None if ratio is None else 1 - ratio,
        # The days' errors are taken as wholly shared, which can only overstate the interval of their mean.
        u95=weighted_ratio(u95, insolation),
        days=valued,
        coverage=valued / days,
        provisional=sum(row.quality == "provisional" for row in rows.daily),
        energy_kwh=energy,
        money=sum(row.money_lost or 0 for row in rows.daily) if summary.advice else None,
        months=period_losses([row.date for row in rows.daily], sr, insolation, len("2025-06")),
        cleanings=rows.cleanings,
        intervals=rows.intervals,
    )


def report_html(analysis: Analysis, first: str | None, last: str | None) -> str:
    dates = [row.date for row in analysis.daily]
    if not dates:
        raise UserError(f"{analysis.summary.station}: {analysis.summary.reason}.")
    start, end = first or min(dates), last or max(dates)
    if not any(start <= date <= end for date in dates):
        raise UserError(f"There are no records from {start} to {end}. They run from {min(dates)} to {max(dates)}.")
    rows = analysis.between(start, end)
    touching = [interval for interval in analysis.intervals if interval.start <= end and interval.end >= start]
    period = replace(analysis, daily=rows.daily, cleanings=rows.cleanings, intervals=touching)
    picture = io.BytesIO()
    soiling_figure(period).savefig(picture, format="png", dpi=150, metadata={"Software": None})
    days = day_number(end) - day_number(start) + 1
    return Templates("pvsoil.reporting").render(
        "report.html",
        station=analysis.summary.station,
        start=start,
        end=end,
        sections=[_section(period, summary, days) for summary in analysis.summary.cells.values()],
        chart=base64.b64encode(picture.getvalue()).decode(),
        version=__version__,
    )
