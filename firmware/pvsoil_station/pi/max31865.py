"""The Adafruit MAX31865 driver, with the fault cycle that it never starts."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..core import chips
from ..core.errors import SensorFault
from ..core.ports import Clock
from .drivers import load_driver

_DRIVERS_WAIT_S = 0.065


class _Waits:
    """Takes the place of the driver's `time`, so that its waits follow the station's clock, emulated or not."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def sleep(self, seconds: float) -> None:
        """The driver's wait for a conversion is too short, and would give the reading before."""
        self._clock.sleep(max(seconds, chips.RTD_CONVERSION_S) if seconds >= _DRIVERS_WAIT_S else seconds)


class Rtd:
    """`build` is the [rtd] table."""

    def __init__(self, spi: Callable[[], Any], select: Any, name: str, build: dict[str, Any], clock: Clock) -> None:
        self._module, self._spi_device = load_driver("adafruit_max31865"), load_driver("adafruit_bus_device.spi_device")
        self._open_spi = spi
        self._select = select
        self._name = name
        self._build = build
        self._clock = clock
        self._config = chips.rtd_config(build["wires"], build["mains_hz"])
        self._driver: Any = None
        self._device: Any = None
        select.switch_to_output(value=True)  # before any chip is read, or this one would talk over it

    def read(self) -> float:
        self._module.time = _Waits(self._clock)
        try:
            return self._read()
        except (OSError, SensorFault) as error:
            self._driver = None  # a reset drops the wires and filter settings; a new driver writes them again
            if isinstance(error, SensorFault):
                raise
            raise SensorFault(f"{self._name} cannot be reached: check that SPI is enabled ({error})") from None

    def _read(self) -> float:
        if self._device is None:
            self._device = self._spi_device.SPIDevice(self._open_spi(), self._select, baudrate=500000, phase=1)
        try:
            self._driver = self._driver or self._module.MAX31865(
                self._device.spi,
                self._select,
                rtd_nominal=self._build["nominal_ohms"],
                ref_resistor=self._build["reference_ohms"],
                wires=self._build["wires"],
                filter_frequency=self._build["mains_hz"],
            )
            try:
                t: float = self._driver.temperature
            except ValueError:  # full scale is past the driver's formula for some reference resistors
                t = float("inf")
            self._write_config(self._registers(1)[0] & 0x11 | chips.RTD_BIAS | chips.RTD_FAULT_CYCLE)
            self._clock.sleep(0.001)
            registers = self._registers(8)
        finally:
            self._release_bus()
            with suppress(OSError):
                self._write_config(self._config)  # the driver leaves the bias on after an error, which heats the PT100
            self._release_bus()
        chips.check_rtd(self._name, registers[0], self._config, registers[7], t)
        return t

    def _release_bus(self) -> None:
        """If the select pin raises, SPIDevice keeps the bus locked, and its next use would wait for ever."""
        self._device.spi.try_lock()
        self._device.spi.unlock()

    def _write_config(self, value: int) -> None:
        with self._device as spi:
            spi.write(bytes([0x80, value]))

    def _registers(self, count: int) -> bytearray:
        registers = bytearray(count)
        with self._device as spi:
            spi.write(b"\x00")
            spi.readinto(registers)
        return registers
