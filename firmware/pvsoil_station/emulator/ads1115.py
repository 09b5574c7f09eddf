"""The ADS1115's registers, as its datasheet describes them."""

import math

from .chance import Noise, draw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import EmulatedClock

EREMOTEIO = 121
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_ADS1015_RATES = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
_NOISE_STEPS = 0.3  # RMS up to 128 a second, which is the datasheet's 1.0 to 1.6 steps from peak to peak
_POWER_ON = (0x0000, 0x0583, 0x8000, 0x7FFF)
A0_A1 = 0
A2_A3 = 3


class Ads1115:
    """`inputs` gives the volts for each multiplexer setting. An input that gives None makes the chip fall silent."""

    def __init__(self, clock: "EmulatedClock", inputs: "dict[int, Callable[[int], float | None]]", seed: int) -> None:
        self._clock = clock
        self._noise = Noise(seed)
        self.inputs = inputs
        self.offset_steps = 2 * draw(seed, 0, 1) - 1  # the datasheet's typical ±1 step and ±0.01%
        self.gain = 1 + (2 * draw(seed, 0, 2) - 1) * 0.0001
        self.stuck: dict[int, int] = {}  # by multiplexer setting: the code that it always gives
        self.resets_while_converting = False
        self.hum_v = 0.0  # the amplitude of mains hum on every input
        self.hum_hz = 50.0
        self.is_ads1015 = False  # the 12-bit chip, which is also quicker
        self.reset()

    def reset(self) -> None:
        self._registers = list(_POWER_ON)
        self._pointer = 0
        self._ready_us = 0
        self._result: int | None = None

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == 0:
            return
        word = data[1] << 8 | data[2]
        if self._pointer != 1:
            self._registers[self._pointer] = word
            return
        self._finish()
        self._registers[1] = word & 0x7FFF
        if self._result is None and (word & 0x8000 or not word & 0x0100):
            self._start()
            if self.resets_while_converting:
                self.reset()

    def read(self, count: int) -> bytes:
        self._finish()
        word = self._registers[self._pointer]
        if self._pointer == 1 and self._result is None:
            word |= 0x8000
        return bytes((word >> 8, word & 0xFF))[:count]

    def _start(self) -> None:
        config = self._registers[1]
        mux, rate = config >> 12, (_ADS1015_RATES if self.is_ads1015 else _RATES)[config >> 5 & 7]
        duration_us = 1000000 // rate
        source = self.inputs.get(mux)
        volts = source(self._clock.true_ms() + duration_us // 2000) if source else 0.0
        if volts is None:
            raise OSError(EREMOTEIO, "Remote I/O error")
        if self.hum_v:  # its mean over the conversion
            middle_s, half = (self._clock.ticks_us + duration_us // 2) / 1e6, math.pi * self.hum_hz / rate
            volts += self.hum_v * math.sin(2 * math.pi * self.hum_hz * middle_s) * math.sin(half) / half
        steps = volts * self.gain * 32768 / _RANGES_V[config >> 9 & 7] + self.offset_steps
        steps += self._noise.next() * _NOISE_STEPS * max(1, rate / 128) ** 0.5
        step = 16 if self.is_ads1015 else 1
        self._result = self.stuck.get(mux, max(-32768, min(32768 - step, step * round(steps / step))))
        self._ready_us = self._clock.ticks_us + duration_us

    def _finish(self) -> None:
        if self._result is not None and self._clock.ticks_us >= self._ready_us:
            self._registers[0], self._result = self._result & 0xFFFF, None
            if not self._registers[1] & 0x0100:
                self._start()
