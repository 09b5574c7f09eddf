"""The irradiance-weighted ratio over a window of time."""

from .ratio import soiling_ratio

_SLICES = 60  # the window moves in steps of this share, so that its memory is fixed


class RunningRatio:
    def __init__(self, window_s: int) -> None:
        self._slice_ms = window_s * 1000 // _SLICES
        self._sums: dict[int, list[float]] = {}

    def add(self, ticks_ms: int, light: "tuple[float, float] | None") -> None:
        """`light` is (soiled, reference), or None for a sample that does not count and only moves the window."""
        now = ticks_ms // self._slice_ms
        for old in [index for index in self._sums if index <= now - _SLICES]:
            del self._sums[old]
        if light:
            sums = self._sums.setdefault(now, [0.0, 0.0])
            sums[0] += light[0]
            sums[1] += light[1]

    def ratio(self, k: float) -> "float | None":
        if not self._sums:
            return None
        slices = self._sums.values()
        return soiling_ratio(sum(sums[0] for sums in slices), sum(sums[1] for sums in slices), k)
