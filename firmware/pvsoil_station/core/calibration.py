"""Measures and keeps `k`, each pair's ratio with both cells clean.

It is taken over the same noon window as the daily ratio, so that a difference in the cells' mounting angle cancels.
"""

from .ratio import soiling_ratio
from .store import Store
from .sun import DAY_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ports import Files
    from .settings import Settings

NEEDED_S = 1800
PATIENCE_S = 3 * DAY_S  # later, the cells are no longer clean


class Calibration:
    def __init__(self, settings: "Settings", state: "Files", log: "Callable[[str], None]") -> None:
        self._log = log
        # k scales with the ratings in the settings, so they are saved with it and a later correction is allowed for.
        self._ratings = {soiled.name: reference.isc_stc / soiled.isc_stc for soiled, reference in settings.pairs}
        self._references = {soiled.name: reference.name for soiled, reference in settings.pairs}
        self._saved: dict[str, dict[str, Any]] = {}
        self._since = 0
        self._sums: dict[str, list[float]] = {}  # soiled, reference, seconds: of the pairs being measured
        self.store = Store(state, "calibration.json", log)
        self.store.load(self._restore)

    def _restore(self, values: "dict[str, Any]") -> None:
        for saved in values["pairs"].values():
            if not (saved["k"] > 0 and saved["rating"] > 0 and saved["since"] >= 0 and saved["reference"]):
                raise ValueError
        self._saved = values["pairs"]

    @property
    def measuring(self) -> bool:
        return bool(self._sums)

    def calibrated(self, name: str) -> bool:
        return name in self._saved and self._saved[name]["reference"] == self._references[name]

    def k(self, name: str) -> float:
        if not self.calibrated(name):
            return 1.0
        return float(self._saved[name]["k"] * self._ratings[name] / self._saved[name]["rating"])

    def start(self, time: int) -> None:
        """Both cells were washed at `time`. After a restart this is called again for events that are recalled."""
        self._since = time
        self._sums = {}
        for name in self._ratings:
            saved = self._saved.get(name)
            if not (saved and (saved["since"] > time or (saved["since"] == time and saved.get("final")))):
                self._sums[name] = [0.0, 0.0, 0]

    def add(self, time: int, period_s: int, light: "dict[str, tuple[float, float]]") -> None:
        """Takes a record in a noon window. `k` is used as soon as there is enough, and refined until `close`."""
        for name, sums in self._sums.items():
            if name in light and self._since <= time <= self._since + PATIENCE_S:
                before = sums[2]
                sums[0] += light[name][0]
                sums[1] += light[name][1]
                sums[2] += period_s
                if before < NEEDED_S <= sums[2]:
                    self._adopt(name, False)

    def close(self, time: int) -> None:
        """A noon window has ended."""
        for name in list(self._sums):
            if self._sums[name][2] >= NEEDED_S:
                self._adopt(name, True)
                self._log(f"Calibrated {name}: k = {self.k(name):.5f}")
            elif time > self._since + PATIENCE_S:
                self._log(f"Gave up calibrating {name}: too little good light. Wash both cells and calibrate again.")
            else:
                continue
            del self._sums[name]

    def _adopt(self, name: str, final: bool) -> None:
        self._saved[name] = {
            "k": soiling_ratio(self._sums[name][0], self._sums[name][1]),
            "reference": self._references[name],
            "rating": self._ratings[name],
            "since": self._since,
            "final": final,
        }
        self.store.save({"pairs": self._saved})
