"""The station's time: the monotonic clock plus an offset, which moves only when the system is synchronised."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .ports import Clock


class Timekeeper:
    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self.trusted = clock.synchronised()
        self._offset_ms = clock.wall_ms() - clock.ticks_ms()

    def now(self) -> int:
        return (self._clock.ticks_ms() + self._offset_ms) // 1000

    def follow(self) -> "int | None":
        """Follows the system's clock. On first trusting it, returns the seconds to add to all earlier times."""
        if not self._clock.synchronised():
            return None
        shift_ms = self._clock.wall_ms() - self._clock.ticks_ms() - self._offset_ms
        if abs(shift_ms) > 100:  # less is the jitter of reading two clocks, which could turn time back
            self._offset_ms += shift_ms
        if self.trusted:
            return None
        self.trusted = True
        return (shift_ms + 500) // 1000
