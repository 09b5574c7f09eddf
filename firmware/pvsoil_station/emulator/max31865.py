"""The MAX31865's registers and a PT100 on leads, as the datasheet describes them."""

from .chance import Noise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .clock import EmulatedClock

_POWER_ON = (0x00, 0x00, 0x00, 0xFF, 0xFF, 0x00, 0x00, 0x00)
_BIAS, _ONE_SHOT, _THREE_WIRE, _CYCLE, _CLEAR, _50_HZ = 0x80, 0x20, 0x10, 0x0C, 0x02, 0x01
_LEAD_OHMS = 0.5
_SELF_HEATING_K = 0.5  # reached once the bias has been on for a minute
_HUM_STEPS = 6


def pt_ratio(t: float) -> float:
    """Resistance over that at 0 °C, by the Callendar-Van Dusen equation."""
    return 1 + 3.9083e-3 * t - 5.775e-7 * t * t - (4.183e-12 * (t - 100) * t**3 if t < 0 else 0)


class Max31865:
    """`fault` is None, "open", "short", "grounded" (which only a fault cycle finds), "overvoltage" or "stuck".

    `build` is the [rtd] table. A `temperature` of None is an open sensor.
    """

    def __init__(
        self, clock: "EmulatedClock", temperature: "Callable[[int], float | None]", build: "dict[str, Any]", seed: int
    ) -> None:
        self._clock = clock
        self._noise = Noise(seed)
        self._build = build
        self._last_code = 0
        self.temperature = temperature
        self.fault: str | None = None
        self.reset()

    @property
    def biased(self) -> bool:
        return bool(self._registers[0] & _BIAS)

    def reset(self) -> None:
        self._registers = list(_POWER_ON)
        self._address: int | None = None
        self._ready_us: int | None = None
        self._biased_us = 0

    def select(self) -> None:
        self._address = None
        if self._ready_us is not None and self._clock.ticks_us >= self._ready_us:
            self._convert()

    def exchange(self, byte: int) -> int:
        """One byte in, one byte out. The first after `select` is the address, whose top bit means a write."""
        if self._address is None:
            self._address = byte
            return 0
        index, writing = self._address & 7, self._address & 0x80
        self._address += 1
        if not writing:
            return self._registers[index]
        if index == 0:
            self._configure(byte)
        elif 3 <= index <= 6:
            self._registers[index] = byte
        return 0

    def _configure(self, byte: int) -> None:
        if byte & _BIAS and not self.biased:
            self._biased_us = self._clock.ticks_us
        if byte & _CLEAR and not byte & (_ONE_SHOT | _CYCLE):
            self._registers[7] = 0
        if byte & _CYCLE and byte & _BIAS:
            self._registers[7] |= {"open": 0x20, "grounded": 0x18}.get(self.fault or "", 0)
        if byte & _ONE_SHOT:
            self._ready_us = self._clock.ticks_us + (66000 if byte & _50_HZ else 55000)  # at the most
        self._registers[0] = byte & ~(_ONE_SHOT | _CYCLE | _CLEAR)

    def _convert(self) -> None:
        self._ready_us = None
        registers = self._registers
        if self.fault == "overvoltage":
            registers[7] |= 0x04  # the converter halts, so the old result stays
            return
        code = self._last_code = self._last_code if self.fault == "stuck" else self._measure()
        if code >= (registers[3] << 8 | registers[4]) >> 1:
            registers[7] |= 0x80
        if code <= (registers[5] << 8 | registers[6]) >> 1:
            registers[7] |= 0x40
        registers[1], registers[2] = code >> 7, (code << 1 & 0xFF) | bool(registers[7])

    def _measure(self) -> int:
        t, config, build = self.temperature(self._clock.true_ms()), self._registers[0], self._build
        if not self.biased or self.fault == "short":
            return 0
        if t is None or self.fault == "open":
            return 32767
        t += _SELF_HEATING_K * min(1.0, (self._clock.ticks_us - self._biased_us) / 60e6)
        ohms = build["nominal_ohms"] * pt_ratio(t) * (0.95 if self.fault == "grounded" else 1)
        if build["wires"] == 3 and not config & _THREE_WIRE:
            ohms += _LEAD_OHMS
        filtered = bool(config & _50_HZ) == (build["mains_hz"] == 50)
        steps: float = 32768 * ohms / build["reference_ohms"] + self._noise.next() * (0.5 if filtered else _HUM_STEPS)
        return max(0, min(32767, round(steps)))
