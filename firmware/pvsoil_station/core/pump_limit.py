"""How often the washer's pump may run.

Only the time for which the station has been running counts, by the monotonic clock. So neither a restart nor a step of
the date can shorten a wait.
"""

from .errors import UserError

# Our own choices. They leave room to try the nozzle, and at 100 ml a wash a fault takes a month to empty an 18 l tank.
REST_MIN = 5  # from the end of one run to the start of the next
RUNS_PER_DAY = 6
_MINUTE_MS = 60000
_DAY_MS = 86400000


class PumpLimit:
    def __init__(self, pump_s: float) -> None:
        self._spacing_ms = round(1000 * pump_s) + REST_MIN * _MINUTE_MS
        self._ticks_ms: int | None = None
        self.ages_ms: list[int] = []  # the running time since each run of the last day began, the oldest first

    def advance(self, ticks_ms: int) -> None:
        passed_ms = 0 if self._ticks_ms is None else ticks_ms - self._ticks_ms
        self._ticks_ms = ticks_ms
        self.ages_ms = [age + passed_ms for age in self.ages_ms if age + passed_ms < _DAY_MS]

    def check(self) -> None:
        """Raises UserError if the pump may not run yet."""
        ages = self.ages_ms
        if len(ages) >= RUNS_PER_DAY:
            hours = (_DAY_MS - ages[-RUNS_PER_DAY] - 1) // (60 * _MINUTE_MS) + 1
            raise UserError(f"the pump has run {RUNS_PER_DAY} times in a day, which is its limit: wait {hours} h")
        if ages and ages[-1] < self._spacing_ms:
            minutes = (self._spacing_ms - ages[-1] - 1) // _MINUTE_MS + 1
            raise UserError(f"the pump rests for {REST_MIN} minutes after a wash: wait {minutes} min")
