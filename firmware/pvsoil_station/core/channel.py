"""One differential input of an ADS1115: its conversions in this sample, its zero offset and its health."""

from . import chips, quality
from .errors import SensorFault
from .stuck import Stillness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .ports import Adc
    from .wiring import Converter

_MAX_OFFSET_STEPS = 10  # the datasheet allows 3; more than this is light, such as a floodlight's
_OFFSET_MEMORY = 200  # samples
_MOST_HUM_V = 0.004  # from peak to peak: a larger range within a sample is not blamed on hum
_HUM_MEMORY = 10  # samples
_NOISE_STEPS = 8
_REVERSED_W_M2 = -25.0


class Channel:
    """`w_m2_per_v` scales the input to light, without temperature correction, for the checks.

    Its conversions come in twos, an odd number of half mains periods apart, so that each two's mean is free of hum.
    """

    def __init__(self, adc: "Adc", converter: "Converter", number: int, w_m2_per_v: float, conversions: int) -> None:
        self._adc = adc
        self._number = number
        self._step_v = converter.step_v
        self._w_m2_per_v = w_m2_per_v
        self.place = ("A2-A3" if number else "A0-A1") + " of " + converter.name
        self.key = f"{converter.bus}/{converter.address}/{number}/{round(converter.range_v * 1000)}"
        self.offset_steps = 0.0
        self.offset_samples = 0
        # Only the partner's moves tell a stuck signal from a steady one. To the last bit, small moves are proof.
        self._frozen = Stillness(0, max(2, 16 // conversions), 2.0, 2)
        self._frozen_in_sun = Stillness(0, max(2, 16 // conversions), 5.0, 3)  # for a chip whose two inputs stick
        self._still = Stillness(3, 4, 8.0, 3)
        self._codes: list[int] = []
        self.coarse_codes: set[int] | None = set()  # the first few, as long as all are those of an ADS1015
        self._hum_squares = self._left_squares = 0.0  # in steps², averaged over the last samples
        self._samples = 0
        self._means: list[float] = []  # of each two
        self._mean = 0.0
        self._error: str | None = None

    def begin(self) -> None:
        self._codes = []
        self._error = None

    def convert(self) -> None:
        if self._error is None:
            try:
                self._codes.append(self._adc.convert(self._number))
            except SensorFault as fault:
                self._error = str(fault)

    def end(self) -> None:
        if self._error:
            return
        codes = self._codes
        self._means = means = [(codes[i] + codes[i + 1]) / 2 for i in range(0, len(codes), 2)]
        self._mean = sum(means) / len(means)
        if self.coarse_codes is not None:
            coarse = not any(code % chips.ADS1015_STEP for code in codes)
            self.coarse_codes = set(sorted(self.coarse_codes | set(codes))[-8:]) if coarse else None
        hum = sum([(codes[i] - codes[i + 1]) ** 2 / 4 for i in range(0, len(codes), 2)]) / len(means)
        left = sum([(mean - self._mean) ** 2 for mean in means]) / len(means)
        self._samples = min(self._samples + 1, _HUM_MEMORY)
        self._hum_squares += (hum - self._hum_squares) / self._samples
        self._left_squares += (left - self._left_squares) / self._samples

    def hum_v(self) -> "tuple[float, float]":
        """The amplitude of the hum that is cancelled, and of what is left. A change of light adds to both."""
        per_step = self._step_v / chips.ADC_HUM_PASSED
        return (2 * self._hum_squares) ** 0.5 * per_step, (2 * self._left_squares) ** 0.5 * per_step

    def volts(self) -> float:
        return (self._mean - self.offset_steps) * self._step_v

    def light(self) -> "float | None":
        return None if self._error else self.volts() * self._w_m2_per_v

    def spread(self) -> float:
        """The range of this sample's conversions beyond the chip's own noise and hum, as a share of the largest."""
        means, noise = self._means, _NOISE_STEPS if self.coarse_codes is None else chips.ADS1015_STEP
        steps = max(max(means) - min(means), max(self._codes) - min(self._codes) - _MOST_HUM_V / self._step_v)
        return max(0, steps - noise) / max(1, max(self._codes))

    def near_zero(self) -> bool:
        return not self._error and max([abs(mean) for mean in self._means]) <= _MAX_OFFSET_STEPS

    def learn_offset(self) -> None:
        self.offset_samples = min(self.offset_samples + 1, _OFFSET_MEMORY)
        self.offset_steps += (self._mean - self.offset_steps) / self.offset_samples

    def problem(self, partner: "float | None", ticks_ms: int, poa: "float | None" = None) -> "tuple[str, str] | None":
        """The flag's word and the message, if this sample is not believable beside `partner` W/m²."""
        light = self.light()
        if light is None:
            return quality.SENSOR_FAULT, str(self._error)
        low, high = min(self._codes), max(self._codes)
        means = self._means
        stuck = [
            self._frozen.stuck(low, high, partner, ticks_ms),
            self._frozen_in_sun.stuck(low, high, poa, ticks_ms),
            self._still.stuck(min(means), max(means), partner, ticks_ms),
        ]
        if high >= chips.ADC_FULL_SCALE - 1 or low <= -chips.ADC_FULL_SCALE:
            return quality.SATURATED, self.place + " is at the end of its range: check the shunt's value and joints"
        lit = max(light, partner or 0) >= quality.DARK_W_M2
        if light < _REVERSED_W_M2:
            message = "is negative: swap the two sense wires"
        elif light > quality.MAX_W_M2:
            message = "shows more light than the sun gives: check the shunt and the sensor's rating in the settings"
        elif lit and partner is not None and light < quality.UNPLUGGED_SHARE * partner:
            message = "shows nothing in daylight: check that the sensor is plugged in and uncovered"
        elif lit and any(stuck):
            message = "is stuck at one value: check the sense wires, then replace the chip"
        else:
            return None
        return quality.SENSOR_FAULT, self.place + " " + message
