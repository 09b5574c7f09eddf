"""One self-contained HTML file on a period, for a plant's owner."""

import base64
import io
from typing import Any

import numpy as np

from pvsoil_station import __version__
from pvsoil_station.core.errors import UserError

from ..analysis import Analysis
from ..analysis.spells import weighted_ratio
from ..charts import soiling_figure
from ..zones import day_number
from .render import render


def _loss(rows: list[dict[str, Any]], key: str = "sr") -> float | None:
    ratio = weighted_ratio(*(np.array([row[name] for row in rows], float) for name in (key, "insolation")))
    return None if ratio is None else 1 - ratio


def _section(period: Analysis, cell: str, days: int) -> dict[str, Any]:
    daily, cleanings, spells = (
        [row for row in rows if row["cell"] == cell] for rows in (period.daily, period.cleanings, period.intervals)
    )
    summary = period.summary["cells"][cell]
    valued = [row for row in daily if row["sr"] is not None]
    energy = sum(row["energy_lost_kwh"] or 0 for row in daily)
    advice = summary["advice"]
    months = sorted({row["date"][:7] for row in valued})
    return {
        "summary": summary,
        "loss": _loss(daily),
        # The days' errors are taken as wholly shared, which can only overstate the interval of their mean.
        "u95": None if (rest := _loss(daily, "sr_u95")) is None else 1 - rest,
        "days": len(valued),
        "coverage": len(valued) / days,
        "provisional": sum(row["quality"] == "provisional" for row in daily),
        "energy": energy,
        "money": energy * advice["tariff_per_kwh"] if advice else None,
        "months": [(month, _loss([row for row in valued if row["date"].startswith(month)])) for month in months],
        "cleanings": cleanings,
        "spells": spells,
    }


def report_html(analysis: Analysis, first: str | None, last: str | None) -> str:
    dates = [row["date"] for row in analysis.daily]
    if not dates:
        raise UserError(f"{analysis.summary['station']}: {analysis.summary['reason']}.")
    start, end = first or min(dates), last or max(dates)
    if not any(start <= date <= end for date in dates):
        raise UserError(f"There are no records from {start} to {end}. They run from {min(dates)} to {max(dates)}.")
    period = Analysis(
        [row for row in analysis.daily if start <= row["date"] <= end],
        [row for row in analysis.cleanings if start <= row["date"] <= end],
        [row for row in analysis.intervals if row["start"] <= end and row["end"] >= start],
        analysis.summary,
    )
    picture = io.BytesIO()
    soiling_figure(period).savefig(picture, format="png", dpi=150, metadata={"Software": None})
    days = day_number(end) - day_number(start) + 1
    return render(
        "report.html",
        station=analysis.summary["station"],
        start=start,
        end=end,
        sections=[_section(period, cell, days) for cell in analysis.summary["cells"]],
        chart=base64.b64encode(picture.getvalue()).decode(),
        version=__version__,
    )
