"""A station's latest state. Its next messages bring each of these back."""

from typing import Any

from ..archive.documents import Cached
from ..data.documents import StationAlerts

LIVE = Cached("live", dict[str, Any])  # the station's own payloads, which may hold anything
HEALTH = Cached("health", dict[str, Any])
STATUS = Cached("status", str)
ALERTS = Cached("alerts", StationAlerts)
