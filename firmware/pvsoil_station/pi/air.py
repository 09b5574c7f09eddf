"""The optional humidity and particle sensors, on their Adafruit drivers."""

from collections.abc import Callable
from typing import Any

from ..core.chips import PM_ADDRESS
from ..core.errors import SensorFault
from ..core.ports import Clock
from .drivers import load_driver


class AirSensor:
    """Connects when first read, and again after any fault."""

    def __init__(self, name: str, connect: Callable[[], Any], measure: Callable[[Any], dict[str, float]]) -> None:
        self._name = name
        self._connect = connect
        self._measure = measure
        self._driver: Any = None

    def read(self) -> dict[str, float]:
        try:
            self._driver = self._driver or self._connect()
            return self._measure(self._driver)
        except (OSError, ValueError, RuntimeError):  # RuntimeError: a wrong checksum
            self._driver = None
            raise SensorFault(f"{self._name} gives no valid reading: check its SDA, SCL, power and GND") from None


def humidity_sensor(bus: Callable[[], Any], address: int, clock: Clock) -> AirSensor:
    module = load_driver("adafruit_sht4x")
    module.time = clock  # its waits follow the station's clock, emulated or not

    def measure(driver: Any) -> dict[str, float]:
        t_air, rh = driver.measurements
        return {"t_air": t_air, "rh": rh}

    return AirSensor(f"the SHT4x at 0x{address:02X}", lambda: module.SHT4x(bus(), address), measure)


def particle_sensor(bus: Callable[[], Any]) -> AirSensor:
    module = load_driver("adafruit_pm25.i2c")

    def connect() -> Any:
        module.I2CDevice(bus(), PM_ADDRESS)  # fails at once, where the driver would hold up sampling for 5 s
        return module.PM25_I2C(bus())

    def measure(driver: Any) -> dict[str, float]:
        reading = driver.read()
        return {"pm2_5": reading["pm25 env"], "pm10": reading["pm100 env"]}  # the driver's "pm10" is PM1.0

    return AirSensor("the PMSA003I", connect, measure)
