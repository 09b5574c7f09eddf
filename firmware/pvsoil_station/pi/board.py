"""A Raspberry Pi's buses, through Blinka, and its pins, through gpiod."""

import glob
import importlib
from datetime import timedelta
from pathlib import Path
from typing import Any

from ..core.errors import SensorFault, UserError

MODEL_FILE = Path("/proc/device-tree/model")
_TAKEN = {2: "I2C", 3: "I2C", 7: "the kernel (CE1)", 8: "the kernel (CE0)", 9: "SPI", 10: "SPI", 11: "SPI"}
_DEBOUNCE = timedelta(milliseconds=10)


class _Line:
    def __init__(self, request: Any, pin: int, levels: Any) -> None:
        self._request = request
        self._pin = pin
        self._levels = levels

    def switch_to_output(self, value: bool = False) -> None:
        self.value = value

    @property
    def value(self) -> bool:
        return bool(self._request.get_value(self._pin) == self._levels.ACTIVE)

    @value.setter
    def value(self, value: bool) -> None:
        self._request.set_value(self._pin, self._levels.ACTIVE if value else self._levels.INACTIVE)


class _Switch:
    """A contact to ground. The kernel debounces, times and queues its edges, so none is missed between samples."""

    def __init__(self, request: Any) -> None:
        self._request = request
        self._closed_ns: int | None = None

    def closures_ms(self) -> list[int]:
        closures = []
        while self._request.wait_edge_events(0):
            for edge in self._request.read_edge_events():
                if edge.event_type == edge.Type.FALLING_EDGE:
                    self._closed_ns = edge.timestamp_ns
                elif self._closed_ns is not None:
                    closures.append((edge.timestamp_ns - self._closed_ns) // 1_000_000)
                    self._closed_ns = None
        return closures


class PiBoard:
    def __init__(self) -> None:
        # Blinka's `import board` succeeds on any PC, so it cannot tell.
        if not MODEL_FILE.exists() or b"Raspberry Pi" not in MODEL_FILE.read_bytes():
            raise UserError("This machine is not a Raspberry Pi. Add --emulate to run on emulated chips.")
        try:
            self._gpiod: Any = importlib.import_module("gpiod")
        except ImportError:
            raise UserError("The GPIO library is not installed. In the checkout, run: pip install '.[pi]'") from None
        self._chip = self._find_header()
        self._i2c: dict[int, Any] = {}
        self._spi: Any = None

    def i2c(self, bus: int) -> Any:
        if bus not in self._i2c:
            from adafruit_blinka import Lockable
            from adafruit_blinka.microcontroller.generic_linux.i2c import I2C

            try:
                # By number, which busio.I2C cannot do for the buses that a device tree overlay adds.
                self._i2c[bus] = type("LockableI2C", (I2C, Lockable), {})(bus)
            except (OSError, RuntimeError):
                raise SensorFault(f"cannot open /dev/i2c-{bus}: enable I2C, and put this user in group i2c") from None
        return self._i2c[bus]

    def spi(self) -> Any:
        if self._spi is None:
            import board

            try:
                self._spi = board.SPI()
            except (OSError, RuntimeError):
                raise SensorFault("cannot open /dev/spidev0.0: enable SPI, and put this user in group spi") from None
        return self._spi

    def output(self, pin: int) -> _Line:
        line = self._gpiod.line
        request = self._request(pin, direction=line.Direction.OUTPUT, output_value=line.Value.INACTIVE)
        return _Line(request, pin, line.Value)

    def contact(self, pin: int) -> _Switch:
        line = self._gpiod.line
        options = {"bias": line.Bias.PULL_UP, "edge_detection": line.Edge.BOTH, "debounce_period": _DEBOUNCE}
        return _Switch(self._request(pin, direction=line.Direction.INPUT, **options))

    def _find_header(self) -> str:
        """The header's chip has a different number on different models and kernels."""
        for path in sorted(glob.glob("/dev/gpiochip*")):
            try:
                with self._gpiod.Chip(path) as chip:
                    if chip.get_info().label.startswith("pinctrl-"):
                        return path
            except OSError:
                continue
        raise UserError("Cannot open the Pi's GPIO (/dev/gpiochip*). Put this user in group gpio.")

    def _request(self, pin: int, **options: Any) -> Any:
        if pin in _TAKEN:
            raise UserError(f"GPIO {pin} belongs to {_TAKEN[pin]}. Choose another pin in station.toml.")
        try:
            config = {pin: self._gpiod.LineSettings(**options)}
            return self._gpiod.request_lines(self._chip, config=config, consumer="pvsoil", event_buffer_size=256)
        except (OSError, ValueError) as error:
            raise UserError(f"Cannot take GPIO {pin}: {error}. Stop what uses it, or choose another pin.") from None
