"""The ADS1115 and MAX31865 on `machine.I2C` and `machine.SPI`, and the pins."""

import math
import time

import machine

from ..core import chips
from ..core.errors import SensorFault, UserError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..core.ports import Bus, Clock, Weather
    from ..core.settings import Settings

_time: "Any" = time
I2C_PINS = {0: (0, 1), 1: (2, 3)}  # SDA, SCL
SPI_PINS = (18, 19, 16)  # SCK, MOSI, MISO
_WIRELESS_PINS = (23, 24, 25, 29)
_DEBOUNCE_MS = 10
_A, _B = 3.9083e-3, -5.775e-7  # of the Callendar-Van Dusen equation


class Adc:
    def __init__(self, i2c: "Any", bus: int, address: int, range_v: float, clock: "Clock") -> None:
        self._i2c = i2c
        self._name = chips.adc_name(bus, address)
        self._address = address
        self._range_v = range_v
        self._clock = clock

    def _register(self, number: int) -> int:
        data: bytes = self._i2c.readfrom_mem(self._address, number, 2)
        return data[0] << 8 | data[1]

    def convert(self, channel: int) -> int:
        config = chips.adc_config(channel, self._range_v)
        try:
            self._i2c.writeto_mem(self._address, 1, bytes((config >> 8, config & 0xFF)))
            self._clock.sleep(chips.ADC_CONVERSION_S)
            for _ in range(20):
                if self._register(1) & 0x8000:
                    code = self._register(0)
                    chips.check_adc(self._name, self._register(1), config)
                    return code - 65536 if code & 0x8000 else code
                self._clock.sleep(0.001)
        except OSError:
            raise SensorFault(self._name + " does not answer: " + chips.ADC_SILENT)
        raise SensorFault(self._name + " " + chips.ADC_HUNG)


class Rtd:
    """The whole config register is written for every reading, so a reset in between loses nothing."""

    def __init__(self, spi: "Any", select: "Any", name: str, build: "dict[str, Any]", clock: "Clock") -> None:
        self._spi = spi
        self._select = select
        self._name = name
        self._build = build
        self._clock = clock

    def _transfer(self, data: bytes, count: int = 0) -> bytes:
        self._select.value(0)
        try:
            self._spi.write(data)
            return bytes(self._spi.read(count)) if count else b""
        finally:
            self._select.value(1)

    def read(self) -> float:
        config = chips.rtd_config(self._build["wires"], self._build["mains_hz"])
        try:
            try:
                # Clear the faults, convert once, then run the fault cycle.
                for bits, seconds in ((0x02, 0.01), (0x20, chips.RTD_CONVERSION_S)):
                    self._transfer(bytes((0x80, config | chips.RTD_BIAS | bits)))
                    self._clock.sleep(seconds)
                self._transfer(
                    bytes((0x80, self._transfer(b"\x00", 1)[0] & 0x11 | chips.RTD_BIAS | chips.RTD_FAULT_CYCLE))
                )
                self._clock.sleep(0.001)
                registers = self._transfer(b"\x00", 8)
            finally:
                self._transfer(bytes((0x80, config)))
        except OSError:
            raise SensorFault(self._name + " cannot be reached over SPI")
        ratio = (
            (registers[1] << 7 | registers[2] >> 1)
            / 32768
            * self._build["reference_ohms"]
            / self._build["nominal_ohms"]
        )
        # In the form that loses no digits in 32 bits. It leaves out a term that is 0.04 K at -60 °C.
        t: float = 2 * (ratio - 1) / (_A + math.sqrt(max(0, _A * _A + 4 * _B * (ratio - 1))))
        chips.check_rtd(self._name, registers[0], config, registers[7], t)
        return t


class Line:
    def __init__(self, pin: "Any", active_low: bool) -> None:
        self._pin = pin
        self._active_low = active_low

    @property
    def value(self) -> bool:
        return bool(self._pin.value()) != self._active_low

    @value.setter
    def value(self, value: bool) -> None:
        self._pin.value(value != self._active_low)


class TimedPump:
    """A timer stops it. If the program hangs so that no timer runs, the watchdog's reset lets go of the pin."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._timer = machine.Timer()

    def run(self, seconds: float) -> None:
        self._timer.init(mode=machine.Timer.ONE_SHOT, period=round(1000 * seconds), callback=lambda _: self.stop())
        self._line.value = True

    def stop(self) -> None:
        self._line.value = False


class Switch:
    """A contact to ground, timed by its interrupts."""

    def __init__(self, pin: "Any") -> None:
        self._pin = pin
        self._closed_ms: int | None = None
        self._closures: list[int] = []
        pin.irq(self._changed, machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING)

    def _changed(self, pin: "Any") -> None:
        if not pin.value():
            self._closed_ms = _time.ticks_ms() if self._closed_ms is None else self._closed_ms
        elif self._closed_ms is not None:
            held_ms, self._closed_ms = _time.ticks_diff(_time.ticks_ms(), self._closed_ms), None
            if held_ms >= _DEBOUNCE_MS:
                self._closures.append(held_ms)

    def closed(self) -> bool:
        return not self._pin.value()

    def closures_ms(self) -> "list[int]":
        closures, self._closures = self._closures, []
        return closures


class PicoInstruments:
    def __init__(self, settings: "Settings", clock: "Clock") -> None:
        self._build = settings.tables["rtd"]
        self._clock = clock
        self._buses: dict[int, Any] = {}
        sck, mosi, miso = [machine.Pin(pin) for pin in SPI_PINS]
        self._spi = machine.SPI(0, baudrate=500000, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso)

    def _pin(self, number: int, *mode: int, **options: int) -> "Any":
        if number in SPI_PINS + _WIRELESS_PINS + I2C_PINS[0]:
            raise UserError(f"GP{number} is used by SPI, I2C or the radio on a Pico W. Choose another pin.")
        return machine.Pin(number, *mode, **options)

    def adc(self, bus: int, address: int, range_v: float) -> Adc:
        if bus not in I2C_PINS:
            raise UserError("A Pico has the I2C buses 0 and 1. Correct i2c_bus.")
        if bus not in self._buses:
            sda, scl = [machine.Pin(pin) for pin in I2C_PINS[bus]]
            self._buses[bus] = machine.I2C(bus, sda=sda, scl=scl, freq=100000)
        return Adc(self._buses[bus], bus, address, range_v, self._clock)

    def rtd(self, select_pin: int) -> Rtd:
        select = self._pin(select_pin, machine.Pin.OUT, value=1)
        return Rtd(self._spi, select, chips.rtd_name(select_pin), self._build, self._clock)

    def humidity(self, bus: int, address: int) -> "Weather":
        raise UserError("A Pico has no driver for the humidity sensor. Remove [humidity].")

    def particles(self, bus: int) -> "Weather":
        raise UserError("A Pico has no driver for the particle sensor. Remove [pm].")

    def bus(self) -> "Bus":
        raise UserError("A Pico has no driver for RS-485. Remove [rs485].")

    def output(self, pin: int, active_low: bool = False) -> Line:
        return Line(self._pin(pin, machine.Pin.OUT, value=int(active_low)), active_low)

    def pump(self, pin: int, active_low: bool) -> TimedPump:
        return TimedPump(self.output(pin, active_low))

    def contact(self, pin: int) -> Switch:
        return Switch(self._pin(pin, machine.Pin.IN, machine.Pin.PULL_UP))
