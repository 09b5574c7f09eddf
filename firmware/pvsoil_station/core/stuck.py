"""Notices a reading that stands still while its partner moves."""

_FORGET_MS = 7200000  # moves further apart than this are the dirt's doing, not the weather's


class Stillness:
    """Stuck once a value has stayed within `band` for `samples` samples while its partner made `moves` moves, each
    of more than `move`. Asking for several keeps a wash or a shadow on the partner from counting.
    """

    def __init__(self, band: float, samples: int, move: float, moves: int) -> None:
        self._band = band
        self._samples = samples
        self._move = move
        self._moves = moves
        self._anchor: float | None = None
        self._partner: float | None = None
        self._moved = (0, 0)  # how often, and when last
        self._stuck = False
        self.count = 0

    def stuck(self, low: float, high: float, partner: "float | None", ticks_ms: int) -> bool:
        """`low` and `high` are the extremes of this sample."""
        if self._anchor is None or high - self._anchor > self._band or self._anchor - low > self._band:
            self._anchor, self._partner, self._stuck, self.count = (low + high) / 2, partner, False, 0
            self._moved = (0, ticks_ms)
        self.count += 1
        if self._partner is None:
            self._partner = partner
        elif partner is not None and abs(partner - self._partner) > self._move:
            earlier = self._moved[0] if ticks_ms - self._moved[1] < _FORGET_MS else 0
            self._partner, self._moved = partner, (earlier + 1, ticks_ms)
        self._stuck = self._stuck or (self.count >= self._samples and self._moved[0] >= self._moves)
        return self._stuck
