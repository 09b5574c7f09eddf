"""Notices a reading that stands still while its partner moves."""


class Stillness:
    """Stuck once a value has stayed within `band` for `samples` samples while its partner moved by `moved`."""

    def __init__(self, band: float, samples: int, moved: float) -> None:
        self._band = band
        self._samples = samples
        self._moved = moved
        self._anchor: float | None = None
        self._partner: float | None = None
        self._stuck = False
        self.count = 0

    def stuck(self, low: float, high: float, partner: "float | None") -> bool:
        """`low` and `high` are the extremes of this sample."""
        if self._anchor is None or high - self._anchor > self._band or self._anchor - low > self._band:
            self._anchor, self._partner, self._stuck, self.count = (low + high) / 2, partner, False, 0
        self.count += 1
        if self._partner is None:
            self._partner = partner
        elif partner is not None and self.count >= self._samples and abs(partner - self._partner) > self._moved:
            self._stuck = True
        return self._stuck
