"""When a station's live reading is too old to show as current, and when its records are overdue."""

from typing import Any

from pvsoil_station.core.settings import Settings
from pvsoil_station.core.sun import DAY_S

_LIVE_STALE_S = 120
SILENT_S = 900.0


def longest_silence_s(settings: Settings, least_s: float = SILENT_S) -> float:
    """A station that sends seldom gets the time of three records, or of two uploads."""
    record_s, upload_s = settings.tables["sampling"]["record_s"], settings.pace.intervals["upload_s"]
    return float(max(least_s, 3 * record_s, 2 * upload_s + record_s))


def live_stale_s(live: dict[str, Any]) -> float:
    """The age at which a `live` payload is stale. A station that sends them seldom says how seldom."""
    every_s = live.get("every_s")
    return _LIVE_STALE_S + (every_s if isinstance(every_s, int) and 0 < every_s <= DAY_S else 0)
