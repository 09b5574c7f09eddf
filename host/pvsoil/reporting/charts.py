"""Charts as files, drawn with Matplotlib and no display."""

from pathlib import Path

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from pvsoil_station.core.errors import UserError

from ..data.results import Analysis

_CLEANING_COLOURS = {"rain": "#0072b2", "wash": "#009e73", "unknown": "#666666"}


def save_figure(figure: Figure, path: str | Path) -> None:
    try:
        figure.savefig(path, dpi=130, format=Path(path).suffix[1:] or "png")
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from None


def soiling_figure(analysis: Analysis) -> Figure:
    """For each pair: the daily ratio with its band, the measured points, rain and cleanings."""
    cells = list(analysis.summary.cells) or ["no data"]
    figure = Figure(figsize=(10, 0.6 + 3.6 * len(cells)), layout="constrained")
    for axes, cell in zip(figure.subplots(len(cells), squeeze=False)[:, 0], cells, strict=True):
        axes.set_title(f"{analysis.summary.station}: {cell}", loc="left", parse_math=False)
        rows = analysis.of_cell(cell).daily
        if not any(row.sr for row in rows):
            axes.text(0.5, 0.5, "No usable samples", ha="center", transform=axes.transAxes)
            axes.set_axis_off()
            continue
        own = np.array([row.date for row in rows], "datetime64[D]")
        dates = np.arange(own[0], own[-1] + 1)  # so that an outage is a gap in the line
        table = np.full((len(dates), 4), np.nan)
        table[(own - own[0]).astype(int)] = np.array([(r.sr, r.sr_u95, r.sr_measured, r.rain) for r in rows], float)
        sr, u95, measured, rain = table.T
        axes.fill_between(dates, sr - u95, sr + u95, color="#d55e00", alpha=0.2, lw=0, label="95% interval")
        axes.plot(dates, sr, color="#d55e00", marker="o" if len(dates) < 3 else None, label="Soiling ratio")
        axes.plot(dates, measured, ".", color="#222222", ms=3, label="Measured cell ratio")
        for cause, colour in _CLEANING_COLOURS.items():
            days = [c.date for c in analysis.cleanings if (c.cell, c.cause) == (cell, cause)]
            for index, day in enumerate(days):
                axes.axvline(
                    np.datetime64(day), color=colour, ls="--", lw=1, label=None if index else f"Cleaning: {cause}"
                )
        if np.nansum(rain) > 0:
            right = axes.twinx()
            right.bar(dates[rain > 0], rain[rain > 0], color="#56b4e9", width=1)
            right.set(ylabel="Rain, mm", ylim=(0, 4 * np.nanmax(rain)))
        locator = AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        axes.set_ylabel("Soiling ratio")
        axes.grid(alpha=0.25)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=6, frameon=False, fontsize="small")
    return figure
