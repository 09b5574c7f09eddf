"""Seeded random numbers. MicroPython has no `random.Random`."""

_MODULUS = 2147483647


def draw(seed: int, index: int, purpose: int) -> float:
    """A number from 0 to 1 that depends on its arguments alone, so that any moment can be emulated without its past."""
    x = (seed * 7919 + index * 104729 + purpose * 15485863) & 0xFFFFFFFF
    for _ in range(3):
        x = ((x >> 16) ^ x) * 0x45D9F3B & 0xFFFFFFFF
    return (x >> 8) / 0x1000000


class Noise:
    def __init__(self, seed: int) -> None:
        self._state = 1 + int(draw(seed, 0, 0) * 0x1000000)

    def next(self) -> float:
        """Triangular, with mean 0 and standard deviation 1."""
        self._state = state = self._state * 48271 % _MODULUS
        return ((state & 0x7FFF) + (state >> 16) - 0x7FFF) / 13377
