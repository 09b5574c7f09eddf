"""Reads RS-485 instruments with pymodbus, on a thread of its own, so that a silent one holds up nothing else.

It only ever reads: some instruments lose their calibration when a register is written.
"""

import logging
import os
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException

from ..core.errors import SensorFault, UserError
from ..core.ports import BusAnswer
from ..core.rs485 import Sensor
from ..core.settings import Settings

_FORMATS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
_EXPONENTS = range(-6, 7)
_RETRY_S = 1.0  # between tries of instruments that are at fault
_REQUEST_S = 0.1  # more than a request and its answer take at 4800 baud
_SCAN_TIMEOUT_S = 0.15
_GATEWAY_CODES = (10, 11)  # the exceptions by which a gateway says that a unit is silent
_SILENT = "check its power, its address, the A and B wires, and rs485.baud and parity"


class _Refused(SensorFault):
    """The instrument answered, with a Modbus exception."""


class _Silent(SensorFault):
    """The instrument sent nothing."""


class _PortFault(SensorFault):
    """No instrument can be reached."""


class Line:
    """The port. It opens when it is needed, and again after the adapter was unplugged."""

    def __init__(self, table: dict[str, Any], timeout_s: float | None = None) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # each fault is reported once, in our own words
        self._port: str = table["port"]
        self._sent, self._heard = b"", False
        options: dict[str, Any] = {
            "timeout": timeout_s or table["timeout_s"],
            "retries": 0,
            "trace_packet": self._trace,
        }
        self._client: Any
        if "://" in self._port:
            host, number = _gateway(self._port)
            self._client = ModbusTcpClient(host, port=number, **options)
        else:
            serial = {"baudrate": table["baud"], "parity": table["parity"][0].upper(), "stopbits": table["stop_bits"]}
            self._client = ModbusSerialClient(self._port, **serial, **options)

    def _trace(self, sending: bool, data: bytes) -> bytes:
        """Sees each request, and then all that has come back so far, from which it takes an adapter's echo.

        pymodbus's `handle_local_echo` would need a setting: where there is no echo, it eats the start of a slow answer.
        """
        if sending:
            self._sent = data
            return data
        answer = b"" if self._sent.startswith(data) else data.removeprefix(self._sent)
        self._heard |= bool(answer)
        return answer

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _why_closed(self) -> str:
        if "://" in self._port:
            return f"cannot reach the gateway {self._port}: check its address, its power and the network"
        if not os.path.exists(self._port):
            return f"{self._port} is not there: check that the adapter is plugged in, and rs485.port"
        if not os.access(self._port, os.R_OK | os.W_OK):
            return f"cannot open {self._port}: put this user in the group dialout"
        return f"cannot use {self._port}: check that it is a serial port, and that no other program has it open"

    def read(self, who: str, unit: int, function: int, first: int, count: int) -> list[int]:
        request = self._client.read_holding_registers if function == 3 else self._client.read_input_registers
        self._heard = False
        try:
            answer = request(first, count=count, device_id=unit)
        except ModbusIOException:
            if "://" in self._port:  # a connection may be dead without a word, or hold a late answer
                self.close()
            if self._heard:
                cure = "check rs485.baud and parity, the termination, and that no other unit has its address"
                raise SensorFault(f"{who} answers with a bad checksum: {cure}") from None
            raise _Silent(f"{who} does not answer: {_SILENT}") from None
        except (ModbusException, OSError):
            self.close()
            raise _PortFault(self._why_closed()) from None
        if answer.isError():
            if answer.exception_code in _GATEWAY_CODES:
                raise _Silent(f"{who} does not answer the gateway: {_SILENT}")
            raise _Refused(f"{who} refuses register {first} (exception {answer.exception_code}): check its model")
        if len(answer.registers) != count:
            raise SensorFault(f"{who} gives {len(answer.registers)} registers for {count}: check its model")
        return list(answer.registers)


def _gateway(port: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(port)
        if parts.scheme == "tcp" and parts.hostname and not parts.path.strip("/"):
            return parts.hostname, parts.port or 502
    raise UserError(f'rs485.port = {port[:80]!r} must be a device such as "/dev/ttyUSB0", or "tcp://HOST:PORT".')


def _addresses(value: dict[str, Any]) -> list[int]:
    return [value["register"] + word for word in range(struct.calcsize(_FORMATS[value["type"]]) // 2)]


def _registers(line: Line, sensor: Sensor, wanted: set[int]) -> dict[int, int]:
    """Neighbours are read in one request, so that a value and its scale belong together. No other is touched."""
    runs: list[list[int]] = []
    for address in sorted(wanted):
        if not (runs and runs[-1][-1] == address - 1 and len(runs[-1]) < sensor.model["most_registers"]):
            runs.append([])
        runs[-1].append(address)
    found: dict[int, int] = {}
    for run in runs:
        words = line.read(str(sensor), sensor.unit, sensor.model["function"], run[0], len(run))
        found.update(zip(run, words, strict=True))
    return found


def _value(line: Line, sensor: Sensor, value: dict[str, Any], status: list[dict[str, Any]]) -> float:
    exponent_at = [] if value["exponent_register"] is None else [value["exponent_register"]]
    found = _registers(line, sensor, {*_addresses(value), *exponent_at, *(each["register"] for each in status)})
    for each in status:
        if (word := found[each["register"]]) & each["mask"] != each["good"]:
            raise SensorFault(f"{sensor} reports a fault: its status register {each['register']} is 0x{word:04X}")
    words = [found[address] for address in _addresses(value)][:: -1 if value["low_word_first"] else 1]
    (raw,) = struct.unpack(_FORMATS[value["type"]], struct.pack(f">{len(words)}H", *words))
    (exponent,) = struct.unpack(">h", struct.pack(">H", found[exponent_at[0]] if exponent_at else 0))
    if exponent not in _EXPONENTS:
        raise SensorFault(f"{sensor} gives the scale {exponent}, which cannot be: check its model")
    return float(raw * value["scale"] / 10.0**exponent + value["offset"])


class ModbusBus:
    """A round reads the instruments forth and back, which centres them all on one instant."""

    def __init__(self, settings: Settings) -> None:
        table = settings.tables["rs485"]
        self._line = Line(table)
        self._sensors = [settings.sensors[name] for name in sorted(settings.sensors)]
        # A round may find one instrument silent, and may have to wait for the last round's try of another.
        self._patience_s = 2 * table["timeout_s"] + 5 * _REQUEST_S * len(self._sensors)
        self._faults: dict[str, str] = {}  # in the order in which to try them again
        self._answers: dict[str, BusAnswer] = {}
        self._asked = self._answered = 0
        self._awaited = True  # whether any instrument was well when the round was asked for
        self._deadline = self._retry_at = 0.0
        self._changed = threading.Condition()
        threading.Thread(target=self._poll, name="rs485", daemon=True).start()

    def start(self) -> None:
        with self._changed:
            self._asked += 1
            self._awaited = len(self._faults) < len(self._sensors)
            self._deadline = time.monotonic() + self._patience_s + (self._asked == 1) * len(self._sensors)
            self._changed.notify_all()

    def finish(self) -> dict[str, BusAnswer]:
        with self._changed:
            wait_s = (self._deadline - time.monotonic()) * self._awaited
            done = self._changed.wait_for(lambda: self._answered == self._asked, wait_s)
            answers, faults = self._answers if done else {}, dict(self._faults)
        late = "has not answered in time: check the bus, or raise rs485.timeout_s"
        return {s.name: answers.get(s.name) or faults.get(s.name) or f"{s} {late}" for s in self._sensors}

    def _poll(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._answered < self._asked)
                asked, faulty = self._asked, dict(self._faults)
            answers = self._round([sensor for sensor in self._sensors if sensor.name not in faulty])
            with self._changed:
                self._answers, self._answered = {**faulty, **answers}, asked
                self._faults |= {name: answer for name, answer in answers.items() if isinstance(answer, str)}
                self._changed.notify_all()
            if faulty and time.monotonic() >= self._retry_at:
                self._try_again(asked)

    def _try_again(self, asked: int) -> None:
        """While no sample is waiting. An instrument that answers is read with the others from the next sample on."""
        for name in list(self._faults):
            answer = self._round([sensor for sensor in self._sensors if sensor.name == name])[name]
            with self._changed:
                del self._faults[name]
                if isinstance(answer, str):
                    self._faults[name], self._retry_at = answer, time.monotonic() + _RETRY_S
                    if self._asked > asked:
                        return

    def _round(self, sensors: list[Sensor]) -> dict[str, BusAnswer]:
        values: dict[str, list[float]] = {sensor.name: [] for sensor in sensors}
        faults: dict[str, str] = {}
        temperatures: dict[str, float] = {}
        jobs = [(sensor, False) for sensor in (*sensors, *reversed(sensors))]
        jobs += [(sensor, True) for sensor in sensors if sensor.gives_temperature]
        for sensor, of_temperature in (job for job in jobs if job[0].name not in faults):
            model = sensor.model
            try:
                if of_temperature:
                    with suppress(_Refused):  # an older firmware has it elsewhere, and the ratio does not need it
                        temperatures[sensor.name] = _value(self._line, sensor, model["temperature"], [])
                else:
                    values[sensor.name].append(
                        _value(self._line, sensor, model["irradiance"] or model["ratio"], model["status"])
                    )
            except _PortFault as fault:
                return dict.fromkeys(values, str(fault))
            except SensorFault as fault:
                faults[sensor.name] = str(fault)
            except Exception as error:  # pyserial and pymodbus raise many kinds, and this thread must live on
                self._line.close()
                faults[sensor.name] = f"{sensor} cannot be read ({type(error).__name__}): check the adapter"
        return {name: faults.get(name) or (own, temperatures.get(name)) for name, own in values.items()}


def scan(table: dict[str, Any], last_unit: int) -> Iterator[tuple[int, str | None]]:
    """Each unit with None if it is silent, and else with how it answers a read of its first input register."""
    line = Line(table, min(table["timeout_s"], _SCAN_TIMEOUT_S))
    try:
        for unit in range(1, last_unit + 1):
            try:
                yield unit, f"answers: input register 0 holds {line.read('it', unit, 4, 0, 1)[0]}"
            except _PortFault as fault:
                raise UserError(str(fault)) from None
            except _Refused:
                yield unit, "answers, but has no input register 0"
            except _Silent:
                yield unit, None
            except SensorFault as fault:
                yield unit, str(fault)
    finally:
        line.close()
