"""The chart that `--plot` asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 14


@contextmanager
def chart(path: Path, x_label: str, y_label: str) -> Iterator["Axes"]:
    """Axes to draw on, which are then saved with their legend."""
    from matplotlib.figure import Figure

    from ...charts import save_figure

    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    yield axes
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        for text in axes.legend(fontsize="small").get_texts():
            text.set_parse_math(False)  # labels come from users' files
    save_figure(figure, path)
