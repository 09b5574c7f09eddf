"""One pair's daily rows, each with a word on how far to trust it."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from ...data.codes import Code
from ...data.results import ADJUSTMENTS, STALE_DAYS, DailyRow, Diagnostic, Step
from ...data.tables import listed
from ..daily.calibration import Measured
from ..daily.days import WASHES, Days, Pair
from ..daily.filtering import MISSING
from .adjustments import DIGITS
from .diagnostics import Case
from .reference_washes import unlogged_washes

_DISTURBED = 0.02  # by which spoilt half-hours must move `sr_measured` for the day to be marked
Columns = dict[str, list[Any]]


def estimated_columns(case: Case) -> Columns:
    """Where a day has no ratio, its quality is empty."""
    record, best, days = case.record, case.estimate, case.record.days
    marks = {
        Code.IMPLAUSIBLE.value: best.impossible,
        "covered": best.covered,
        "swapped": record.withheld,
        "": np.isnan(best.sr),
        "interpolated": np.isnan(best.daily.ratio),
        "excursion": best.in_excursion,
        "outlier": best.daily.outlier > 0.5,
        "uncalibrated": ~case.measured.calibrated | best.gain_guessed,
        "provisional": best.provisional,
        "off_noon": best.daily.off_noon > 0,
        "disturbed": np.abs(case.adjustments["adj_screening"]) > _DISTURBED,
    }
    washes = {"logged": days.logged(*WASHES) & (best.reference_cleared > 0.5)}
    if not record.pair.ready:
        by_setting = days.settings.cells[record.pair.cell.reference or ""].washed == "daily"
        washes["setting" if by_setting else "inferred"] = unlogged_washes(days, best)
    ratios = {"sr": best.sr, "sr_u95": best.sr_u95, "sr_energy": best.sr_energy, **case.adjustments}
    return {name: listed(values + 0.0, DIGITS) for name, values in ratios.items()} | {
        "quality": np.select(list(marks.values()), list(marks), "good").tolist(),
        "reference_wash": [word or None for word in np.select(list(washes.values()), list(washes), "").tolist()],
    }


def daily_rows(days: Days, pair: Pair, measured: Measured, estimated: Columns) -> list[DailyRow]:
    """The `estimated` columns may be missing, or end before a day that is still under way."""
    columns: Columns = {"sr": [], "sr_u95": [], "energy_lost_kwh": []} | estimated
    words = zip_longest(range(len(days)), estimated.get("quality", []))
    columns |= {
        "date": days.dates,
        "sr_measured": listed(measured.sr, DIGITS),
        "sr_pmax": listed(measured.sr_pmax, DIGITS),
        "n": measured.records.tolist(),
        "quality": [word or _commonest(pair.rejected(row)) for row, word in words],
        "calibrated": measured.calibrated.tolist(),
        "k": listed(measured.k, DIGITS),
        "insolation": listed(days.insolation, 3),
        "rain": listed(days.rain, 2),
    }
    rows = zip_longest(*columns.values())
    return [DailyRow(days.settings.id, pair.cell.name, **dict(zip(columns, row, strict=True))) for row in rows]


def _commonest(rejected: dict[str, int]) -> str:
    return max(rejected, key=rejected.__getitem__, default=MISSING)


def steps_of(row: DailyRow) -> list[Step]:
    return [
        Step(name, reason, size) for name, reason in ADJUSTMENTS.items() if (size := getattr(row, name)) is not None
    ]


def stale(latest: DailyRow, later: Sequence[DailyRow]) -> list[Diagnostic]:
    """`latest` has a ratio, and no `later` row has. The last may be a day whose noon is still to come."""
    since = later[:-1] if later and later[-1].quality == MISSING else later
    if len(since) < STALE_DAYS:
        return []
    why = Counter(row.quality for row in since).most_common(1)[0][0].replace("_", " ")
    message = (
        f"The figure is from {latest.date}. Records came on {len(since)} later days, but none counts ({why})."
        " Check the cells, their wires, and their names and ratings in the settings."
    )
    return [Diagnostic(Code.STALE, message)]
