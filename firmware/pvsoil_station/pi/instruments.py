"""The Adafruit drivers on a board. This is the one seam: the board is a Raspberry Pi or the emulator."""

from typing import Any, Protocol

from ..core import chips
from ..core.ports import Clock, Contact, Output
from ..core.settings import Settings
from .ads1115 import Adc
from .air import AirSensor, humidity_sensor, particle_sensor
from .max31865 import Rtd


class Board(Protocol):
    def i2c(self, bus: int) -> Any: ...

    def spi(self) -> Any: ...

    def output(self, pin: int) -> Any: ...

    def contact(self, pin: int) -> Contact: ...


class AdafruitInstruments:
    def __init__(self, settings: Settings, board: Board, clock: Clock) -> None:
        self._rtd_build = settings.tables["rtd"]
        self._board = board
        self._clock = clock

    def adc(self, bus: int, address: int, range_v: float) -> Adc:
        return Adc(lambda: self._board.i2c(bus), chips.adc_name(bus, address), address, range_v, self._clock)

    def rtd(self, select_pin: int) -> Rtd:
        select = self._board.output(select_pin)
        return Rtd(self._board.spi, select, chips.rtd_name(select_pin), self._rtd_build, self._clock)

    def humidity(self, bus: int, address: int) -> AirSensor:
        return humidity_sensor(lambda: self._board.i2c(bus), address, self._clock)

    def particles(self, bus: int) -> AirSensor:
        return particle_sensor(lambda: self._board.i2c(bus))

    def output(self, pin: int) -> Output:
        output: Output = self._board.output(pin)
        return output

    def contact(self, pin: int) -> Contact:
        return self._board.contact(pin)
