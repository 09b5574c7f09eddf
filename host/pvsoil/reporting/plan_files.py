"""A plant's wash plan as a calendar (RFC 5545) and as CSV."""

import io
import time
from collections import Counter
from dataclasses import fields

from pvsoil_station import __version__

from ..data.plants import PlannedWash, Plant
from ..data.zones import day_number, day_text
from .text import printable
from .writers import write_csv

_LINE_BYTES = 75


def plan_csv(plant: Plant) -> str:
    text = io.StringIO()
    write_csv(map(vars, plant.plan), [field.name for field in fields(PlannedWash)], text)
    return text.getvalue()


def _escaped(text: str) -> str:
    return "".join("\\" + letter if letter in "\\;," else letter for letter in printable(text))


def _folded(line: str) -> str:
    parts = [""]
    for letter in line:
        if len((parts[-1] + letter).encode()) > _LINE_BYTES:
            parts.append(" ")
        parts[-1] += letter
    return "".join(part + "\r\n" for part in parts)


def plan_calendar(plant: Plant) -> str:
    """A block's nth wash keeps its UID, so that a calendar moves the entry when the plan changes."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", f"PRODID:-//pvsoil//{__version__}//EN"]
    lines.append("X-WR-CALNAME:" + _escaped(f"Washes at {plant.label or plant.id}"))
    counts: Counter[str] = Counter()
    for wash in plant.plan:
        counts[wash.station] += 1
        lines += [
            "BEGIN:VEVENT",
            f"UID:{counts[wash.station]}.{wash.station}.{plant.id}@pvsoil",
            "DTSTAMP:" + time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()),
            "DTSTART;VALUE=DATE:" + wash.start.replace("-", ""),
            "DTEND;VALUE=DATE:" + day_text(day_number(wash.end) + 1).replace("-", ""),
            "SUMMARY:" + _escaped(f"Wash {wash.label or wash.station} ({wash.kwp:,.0f} kWp)"),
            "DESCRIPTION:" + _escaped(f"Planned on {plant.date}. Rain moves the plan. Log wash_array afterwards."),
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    return "".join(map(_folded, [*lines, "END:VCALENDAR"]))
