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
_FROZEN_CONVERSIONS = 96  # no real signal in daylight repeats its last bit this often
_NOISE_STEPS = 8
_REVERSED_W_M2 = -25.0


class Channel:
    """`w_m2_per_v` scales the input to light, without temperature correction, for the checks."""

    def __init__(self, adc: "Adc", converter: "Converter", number: int, w_m2_per_v: float, conversions: int) -> None:
        self._adc = adc
        self._number = number
        self._step_v = converter.step_v
        self._w_m2_per_v = w_m2_per_v
        self.place = ("A2-A3" if number else "A0-A1") + " of " + converter.name
        self.key = f"{converter.bus}/{converter.address}/{number}/{round(converter.range_v * 1000)}"
        self.offset_steps = 0.0
        self.offset_samples = 0
        # To the last bit, a small move of the partner is proof. With noise on a stuck signal it takes a large one.
        self._frozen = Stillness(0, max(2, 16 // conversions), 2.0, 1)
        self._still = Stillness(3, 4, 8.0, 3)
        self._codes: list[int] = []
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

    def volts(self) -> float:
        return (sum(self._codes) / len(self._codes) - self.offset_steps) * self._step_v

    def light(self) -> "float | None":
        return None if self._error else self.volts() * self._w_m2_per_v

    def spread(self) -> float:
        """The range of this sample's conversions beyond the chip's own noise, as a share of the largest."""
        return max(0, max(self._codes) - min(self._codes) - _NOISE_STEPS) / max(1, max(self._codes))

    def near_zero(self) -> bool:
        return not self._error and min(self._codes) >= -_MAX_OFFSET_STEPS and max(self._codes) <= _MAX_OFFSET_STEPS

    def learn_offset(self) -> None:
        self.offset_samples = min(self.offset_samples + 1, _OFFSET_MEMORY)
        self.offset_steps += (sum(self._codes) / len(self._codes) - self.offset_steps) / self.offset_samples

    def problem(self, partner: "float | None", ticks_ms: int) -> "tuple[str, str] | None":
        """The flag's word and the message, if this sample is not believable beside `partner` W/m²."""
        light = self.light()
        if light is None:
            return quality.SENSOR_FAULT, str(self._error)
        low, high = min(self._codes), max(self._codes)
        frozen, still = (
            self._frozen.stuck(low, high, partner, ticks_ms),
            self._still.stuck(low, high, partner, ticks_ms),
        )
        if high >= chips.ADC_FULL_SCALE - 1 or low <= -chips.ADC_FULL_SCALE:
            return quality.SATURATED, self.place + " is at the end of its range: check the shunt's value and joints"
        lit = max(light, partner or 0) >= quality.DARK_W_M2
        if light < _REVERSED_W_M2:
            message = "is negative: swap the two sense wires"
        elif light > quality.MAX_W_M2:
            message = "shows more light than the sun gives: check the shunt and the sensor's rating in the settings"
        elif lit and partner is not None and light < quality.UNPLUGGED_SHARE * partner:
            message = "shows nothing in daylight: check that the sensor is plugged in and uncovered"
        elif lit and (frozen or still or self._frozen.count * len(self._codes) >= _FROZEN_CONVERSIONS):
            message = "is stuck at one value: check the sense wires, then replace the chip"
        else:
            return None
        return quality.SENSOR_FAULT, self.place + " " + message
