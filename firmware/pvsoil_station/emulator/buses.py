"""I2C, SPI and GPIO with the methods that the Adafruit drivers call.

A bus's `fault` is None, "low" (reads 0x00), "high" (reads 0xFF) or "error" (raises, as loose wiring does).
"""

from .ads1115 import EREMOTEIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .clock import EmulatedClock
    from .max31865 import Max31865

_I2C_BYTE_US = 90  # at 100 kHz
_STUCK_AT = {"low": 0x00, "high": 0xFF}


class _Bus:
    def __init__(self) -> None:
        self.fault: str | None = None
        self._locked = False

    def try_lock(self) -> bool:
        free, self._locked = not self._locked, True
        return free

    def unlock(self) -> None:
        self._locked = False


class I2cBus(_Bus):
    def __init__(self, clock: "EmulatedClock") -> None:
        super().__init__()
        self._clock = clock
        self.devices: dict[int, Any] = {}

    def _device(self, address: int, count: int) -> "Any":
        self._clock.ticks_us += _I2C_BYTE_US * (count + 1)
        if self.fault == "error" or address not in self.devices:
            raise OSError(EREMOTEIO, "Remote I/O error")
        return self.devices[address]

    def writeto(self, address: int, buffer: "Any", *, start: int = 0, end: "int | None" = None) -> None:
        data = buffer[start:end]
        self._device(address, len(data)).write(data)

    def readfrom_into(self, address: int, buffer: "Any", *, start: int = 0, end: "int | None" = None) -> None:
        end = len(buffer) if end is None else end
        data = self._device(address, end - start).read(end - start)
        buffer[start : start + len(data)] = bytes((_STUCK_AT[self.fault],)) * len(data) if self.fault else data

    def writeto_then_readfrom(
        self,
        address: int,
        out_buffer: "Any",
        in_buffer: "Any",
        *,
        out_start: int = 0,
        out_end: "int | None" = None,
        in_start: int = 0,
        in_end: "int | None" = None,
    ) -> None:
        self.writeto(address, out_buffer, start=out_start, end=out_end)
        self.readfrom_into(address, in_buffer, start=in_start, end=in_end)


class SpiBus(_Bus):
    def __init__(self) -> None:
        super().__init__()
        self.selected: Max31865 | None = None
        self._phase = 0

    def configure(self, baudrate: int = 100000, polarity: int = 0, phase: int = 0, bits: int = 8) -> None:
        self._phase = phase

    def _exchange(self, byte: int) -> int:
        if self.fault == "error":
            raise OSError(5, "Input/output error")
        # The MAX31865 understands only SPI modes 1 and 3.
        answer = self.selected.exchange(byte) if self.selected and self._phase else 0x00
        return _STUCK_AT[self.fault] if self.fault else answer

    def write(self, buffer: "Any", start: int = 0, end: "int | None" = None) -> None:
        for byte in buffer[start:end]:
            self._exchange(byte)

    def readinto(self, buffer: "Any", start: int = 0, end: "int | None" = None, write_value: int = 0) -> None:
        for index in range(start, len(buffer) if end is None else end):
            buffer[index] = self._exchange(write_value)


class Pin:
    """An output. Given a chip, it is that chip's select line."""

    def __init__(self, spi: SpiBus, chip: "Max31865 | None" = None) -> None:
        self._spi = spi
        self._chip = chip
        self._value = False

    def switch_to_output(self, value: bool = False) -> None:
        self.value = value

    @property
    def value(self) -> bool:
        return self._value

    @value.setter
    def value(self, value: bool) -> None:
        self._value = value
        if self._chip:
            self._spi.selected = None if value else self._chip
            if not value:
                self._chip.select()
