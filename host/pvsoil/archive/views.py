"""What pages and reports read: stored aggregates, in an amount that does not grow with the archive."""

import json
from typing import Any

from .base import Archive

Row = dict[str, Any]


def fleet(archive: Archive, limit: int, offset: int = 0) -> tuple[list[Row], int]:
    """A page of stations, worst first, and their number. `seen` is UTC seconds, or None if it only has imports."""
    texts, total = archive.ranked(limit, offset)
    rows: list[Row] = json.loads("[" + ",".join(texts) + "]")
    names = [row["station"] for row in rows] if len(rows) <= 500 else None
    seen = {state.name: state.seen for state in archive.states(names)}
    alerts = archive.current("alerts", names)
    for row in rows:
        del row["made_from"]
        row["seen"] = seen.get(row["station"]) or None
        row["alerts"] = _open(alerts.get(row["station"]))
    return rows, total


def _open(text: str | None) -> list[Row]:
    return list(json.loads(text)["open"].values()) if text else []


def latest(archive: Archive, station: str) -> Row:
    """The station's last `live` and `health` payloads, its `status`, its open `alerts`, and when it was `seen`."""
    states = archive.states([station])
    state: Row = {kind: archive.document(kind, station) for kind in ("live", "health", "status")}
    state["alerts"] = _open(archive.keyed("alerts", station).get(""))
    return state | {"seen": states[0].seen or None if states else None}


def period(archive: Archive, station: str, first: str, last: str) -> dict[str, list[Row]]:
    """The `daily`, `cleanings` and `intervals` rows between two ISO dates, inclusive. A spell counts where it ends."""
    months = [json.loads(text) for text in archive.keyed("month", station, first[:7], last[:7]).values()]
    return {
        table: [row for month in months for row in month[table] if first <= row[key] <= last]
        for table, key in (("daily", "date"), ("cleanings", "date"), ("intervals", "end"))
    }
