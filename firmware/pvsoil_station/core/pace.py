"""How often the station publishes. On a metered link that is seldom, except for a while after the command `live`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LIVE_FOR_S = 900
# Seconds: as usual, and on a metered link. Uploads stay within the 900 s after which a collector calls it silent.
INTERVALS = {"live_s": (0, 900), "health_s": (60, 3600), "upload_s": (0, 600), "keepalive_s": (30, 240)}


class Pace:
    def __init__(self, mqtt: "dict[str, Any]") -> None:
        self.metered: bool = mqtt["metered"]
        self.intervals: dict[str, int] = {}
        for name, usual in INTERVALS.items():
            self.intervals[name] = usual[self.metered] if mqtt[name] is None else mqtt[name]
        self.is_usual = all(self.intervals[name] == usual[0] for name, usual in INTERVALS.items())
        self._lively_until_ms = 0

    def go_live(self, ticks_ms: int) -> None:
        self._lively_until_ms = ticks_ms + 1000 * LIVE_FOR_S

    def interval_ms(self, name: str, ticks_ms: int) -> int:
        own = self.intervals[name]
        return 1000 * (min(own, INTERVALS[name][0]) if ticks_ms < self._lively_until_ms else own)
