"""What a page opens with: the one thing to do, and the state that colours it."""

from dataclasses import dataclass
from typing import Literal

from ..aggregates.plants import is_whole
from ..aggregates.views import FleetRow
from ..analysis.parameters import PARAMETERS
from ..analysis.products.diagnostics import CALIBRATING, STALE
from ..data.documents import StationSummary
from ..data.plants import PlannedWash, Plant
from ..data.zones import day_number
from ..reporting.html import relative

_SOON_DAYS = 7


@dataclass(frozen=True)
class Verdict:
    state: Literal["good", "soon", "act", "fault", "idle"]
    text: str


def _wash(what: str, date: str | None, now: bool, today: int) -> Verdict:
    if now or (date and day_number(date) <= today):
        return Verdict("act", f"Wash {what}now")
    if date and day_number(date) - today <= _SOON_DAYS:
        return Verdict("soon", f"Wash {what}{relative(date, today)}")
    if date:
        return Verdict("good", f"Next wash {relative(date, today)}")
    return Verdict("good", "No wash is planned")


def _old(date: str | None, today: int) -> bool:
    return date is not None and today - day_number(date) > PARAMETERS.stale_days + 1


def plant_verdict(plant: Plant, today: int) -> Verdict:
    if not is_whole(plant):
        return Verdict("fault", "Blocks may be missing")
    if plant.loss is None:
        return Verdict("idle", "No figure yet")
    if _old(plant.date, today):
        return Verdict("idle", f"No figure since {plant.date}")
    first = plant.plan[0] if plant.plan else None
    return _wash(f"{first.label or first.station} " if first else "", plant.next_wash, plant.wash_now, today)


def fleet_verdict(row: FleetRow, now: float) -> Verdict:
    """A block's date is its plant's to give, since the crew may not be free on the station's own."""
    today = int(now // 86400)
    if row.retired:
        return Verdict("idle", "Retired")
    if any(alert.kind == "silent" for alert in row.alerts):
        return Verdict("fault", "Silent")
    if row.loss is None or row.stale or _old(row.date, today):
        return Verdict("idle", "No figure yet" if row.loss is None else "Old figure")
    if row.wash_now:
        return Verdict("act", "Wash is due")
    if row.alerts:
        return Verdict("fault", "Needs attention")
    return Verdict("good", "In order")


def station_verdict(summary: StationSummary, turn: PlannedWash | None, today: int) -> Verdict:
    """`turn` is the block's next in its plant's plan."""
    messages = {found.code: found.message for found in summary.diagnostics}
    if summary.retired:
        return Verdict("idle", "Retired")
    if STALE in messages:
        return Verdict("fault", "Check the station")
    if _old(summary.date, today):
        return Verdict("idle", f"No figure since {summary.date}")
    if "uncalibrated" in messages:
        calibrating = messages["uncalibrated"].startswith(CALIBRATING)
        return Verdict("idle", "Calibrating") if calibrating else Verdict("act", "Wash both cells and calibrate")
    if summary.loss is None:
        return Verdict("idle", "No figure yet")
    array = nothing = Verdict("good", "Nothing to do today")
    if turn:
        array = _wash("the array ", turn.start, False, today)
    elif summary.advice and summary.advice.next_wash:
        array = _wash("the array ", summary.advice.next_wash, summary.advice.wash_now, today)
    if summary.reference_due and day_number(summary.reference_due) <= today:
        return Verdict("act", "Wash the reference and the array" if array.state == "act" else "Wash the reference")
    return nothing if array.state == "good" else array
