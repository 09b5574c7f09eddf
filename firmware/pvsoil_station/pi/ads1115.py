"""The Adafruit ADS1115 driver, with a deadline and a check of every conversion."""

from collections.abc import Callable
from typing import Any

from ..core import chips
from ..core.errors import SensorFault
from ..core.ports import Clock
from .drivers import load_driver

_CONFIG = 0x01
_MAX_POLLS = 20


class _PatientBus:
    """The driver polls for a conversion flat out and for ever. This sleeps through it instead, and gives up."""

    def __init__(self, bus: Any, clock: Clock) -> None:
        self._bus = bus
        self._clock = clock
        self._polls = 0
        self.try_lock, self.unlock, self.readfrom_into = bus.try_lock, bus.unlock, bus.readfrom_into

    def writeto(self, address: int, buffer: Any, **span: Any) -> None:
        self._bus.writeto(address, buffer, **span)
        self._polls = 0
        if len(buffer) == 3 and buffer[0] == _CONFIG and buffer[1] & 0x80:
            self._clock.sleep(chips.ADC_CONVERSION_S)

    def writeto_then_readfrom(self, address: int, out_buffer: Any, in_buffer: Any, **spans: Any) -> None:
        self._bus.writeto_then_readfrom(address, out_buffer, in_buffer, **spans)
        if out_buffer[0] == _CONFIG and not in_buffer[0] & 0x80:
            self._polls += 1
            if self._polls > _MAX_POLLS:
                raise TimeoutError
            self._clock.sleep(0.001)


class Adc:
    def __init__(self, bus: Callable[[], Any], name: str, address: int, range_v: float, clock: Clock) -> None:
        self._driver, self._names = load_driver("adafruit_ads1x15"), load_driver("adafruit_ads1x15.ads1x15")
        self._open_bus = bus
        self._name = name
        self._address = address
        self._range_v = range_v
        self._clock = clock
        self._expected = [chips.adc_config(channel, range_v) for channel in (0, 1)]
        self._inputs: list[Any] = []
        self._device: Any = None

    def convert(self, channel: int) -> int:
        config = bytearray(2)
        try:
            if not self._inputs:
                self._connect()
            code: int = self._inputs[channel].value
            with self._device as device:
                device.write_then_readinto(bytes([_CONFIG]), config)
        except TimeoutError:
            raise SensorFault(f"{self._name} {chips.ADC_HUNG}") from None
        except (OSError, ValueError):  # ValueError: nothing at that address
            raise SensorFault(f"{self._name} does not answer: {chips.ADC_SILENT}") from None
        chips.check_adc(self._name, config[0] << 8 | config[1], self._expected[channel])
        return code

    def _connect(self) -> None:
        chip = self._driver.ADS1115(
            _PatientBus(self._open_bus(), self._clock),
            gain=round(4.096 / self._range_v),
            data_rate=chips.ADC_RATE,
            mode=self._names.Mode.SINGLE,  # in continuous mode every input reads the same, and the ratio is a perfect 1
            comparator_polarity=self._names.Comp_Polarity.ACTIVE_HIGH,
            address=self._address,
        )
        self._device = chip.i2c_device
        self._inputs = [self._driver.AnalogIn(chip, 0, 1), self._driver.AnalogIn(chip, 2, 3)]
