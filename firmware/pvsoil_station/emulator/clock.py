"""A clock that moves only when it is told to."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class EmulatedClock:
    """`true_ms` is the time at the site. The system's clock is `error_ms` ahead of it."""

    def __init__(self, time: int, utc_offset_s: "Callable[[int], int]") -> None:
        self._start_ms = time * 1000
        self._utc_offset_s = utc_offset_s
        self.ticks_us = 0
        self.error_ms = 0
        self.ntp = True

    def true_ms(self) -> int:
        return self._start_ms + self.ticks_us // 1000

    def move_to(self, true_ms: int) -> None:
        self.ticks_us = (true_ms - self._start_ms) * 1000

    def ticks_ms(self) -> int:
        return self.ticks_us // 1000

    def wall_ms(self) -> int:
        return self.true_ms() + self.error_ms

    def synchronised(self) -> bool:
        return self.ntp

    def utc_offset_s(self, time: int) -> int:
        return self._utc_offset_s(time)

    def sleep(self, seconds: float) -> None:
        self.ticks_us += round(seconds * 1000000)
