"""When a station's live reading is too old to show as current."""

from typing import Any

from pvsoil_station.core.sun import DAY_S

_LIVE_STALE_S = 120


def live_stale_s(live: dict[str, Any]) -> float:
    """The age at which a `live` payload is stale. A station that sends them seldom says how seldom."""
    every_s = live.get("every_s")
    return _LIVE_STALE_S + (every_s if isinstance(every_s, int) and 0 < every_s <= DAY_S else 0)
