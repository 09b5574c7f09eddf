"""The optional I2C sensors: an SHT4x for humidity and a PMSA003I for particles."""

import struct

from .ads1115 import EREMOTEIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _value(air: "Callable[[str], float | None]", field: str) -> float:
    value = air(field)
    if value is None:
        raise OSError(EREMOTEIO, "Remote I/O error")
    return value


def _with_crc(share: float) -> bytes:
    data = struct.pack(">H", max(0, min(65535, round(65535 * share))))
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x31 if crc & 0x80 else 0)) & 0xFF
    return data + bytes((crc,))


class Sht4x:
    def __init__(self, air: "Callable[[str], float | None]") -> None:
        self._air = air
        self._answer = b""

    def write(self, data: bytes) -> None:
        if data and data[0] in (0xFD, 0xF6, 0xE0):
            t, rh = _value(self._air, "t_air"), _value(self._air, "rh")
            self._answer = _with_crc((t + 45) / 175) + _with_crc((rh + 6) / 125)

    def read(self, count: int) -> bytes:
        answer, self._answer = self._answer, b""
        if not answer:
            raise OSError(EREMOTEIO, "Remote I/O error")
        return answer[:count]


class Pmsa003i:
    def __init__(self, air: "Callable[[str], float | None]") -> None:
        self._air = air

    def write(self, data: bytes) -> None:
        """The sensor takes no commands over I2C."""

    def read(self, count: int) -> bytes:
        fine, coarse = round(_value(self._air, "pm2_5")), round(_value(self._air, "pm10"))
        masses = struct.pack(">HHH", fine * 2 // 3, fine, coarse)  # PM1.0, PM2.5, PM10
        frame = b"BM\x00\x1c" + masses + masses + bytes(14)
        return (frame + struct.pack(">H", sum(frame)))[:count]
