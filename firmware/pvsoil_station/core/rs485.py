"""The settings of RS-485 instruments, and their models. A Pico has no RS-485, so it never loads this file."""

from .errors import UserError
from .schema import REQUIRED, Key, read_table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS = (0, 65535)
SENSOR = [
    Key("model", str, REQUIRED, 'the instrument\'s model, such as "imt-si"'),
    Key("unit", int, REQUIRED, "its Modbus address", (1, 247)),
]
MODEL = [
    Key("function", int, 4, "the Modbus function that reads it: 3 for holding and 4 for input registers", [3, 4]),
    Key("baud", int, None, "its speed as delivered", (300, 921600)),
    Key("parity", str, None, "its parity as delivered", ["N", "E", "O"]),
    Key("most_registers", int, 125, "how many one request may ask for", (2, 125)),
    Key("irradiance", dict, None, "where the W/m² are, such as { register = 0, scale = 0.1 }"),
    Key("temperature", dict, None, "where the °C are"),
    Key("ratio", dict, None, "where a ready soiling ratio is, scaled to a fraction"),
    Key("status", list, [], "the registers that show a fault, such as [{ register = 3, good = 0 }]"),
]
VALUE = [
    Key("register", int, REQUIRED, "its address, counted from 0", _ADDRESS),
    Key("type", str, "u16", "how its bits are read", ["u16", "s16", "u32", "s32", "f32"]),
    Key("low_word_first", bool, False, "whether the first of two registers is the low one"),
    Key("scale", float, 1.0, "the factor on what is read", (-1e9, 1e9)),
    Key("offset", float, 0.0, "what is added after that", (-1e9, 1e9)),
    Key("exponent_register", int, None, "a register n, for a value that is to be divided by 10 to the n", _ADDRESS),
]
STATUS = [
    Key("register", int, REQUIRED, "its address, counted from 0", _ADDRESS),
    Key("good", int, 0, "its value when all is well", _ADDRESS),
    Key("mask", int, 0xFFFF, "the bits that count", _ADDRESS),
]

# From the makers' manuals. None has been tried on a device; docs/instruments.md says what is unconfirmed.
_IMT = {"baud": 9600, "parity": "N", "irradiance": {"register": 0, "scale": 0.1}}
_IMT["temperature"] = {"register": 7, "type": "s16", "scale": 0.1}
_HUKSEFLUX = {"function": 3, "baud": 19200, "parity": "E", "most_registers": 5}
_HUKSEFLUX["irradiance"] = {"register": 2, "type": "s32", "scale": 0.01}
_EKO = {"function": 3, "baud": 19200, "irradiance": {"register": 2, "type": "f32"}}
# The converter, the calibration and the body's temperature. Other bits are set by each power-up, or stay set for good.
_SMP_BAD_READING = 1 << 4 | 1 << 6 | 1 << 12
MODELS: "dict[str, dict[str, Any]]" = {
    "imt-si": _IMT,
    "imt-si-old": dict(_IMT, temperature={"register": 1, "scale": 0.1, "offset": -25}),  # before firmware 1.53
    "sevensensor-3s-is": _IMT,  # assumed: no source for its registers was found
    "kipp-smp": {
        "baud": 19200,
        "parity": "E",
        "irradiance": {"register": 5, "type": "s16", "exponent_register": 4},
        "status": [{"register": 2, "good": 1}, {"register": 3, "mask": _SMP_BAD_READING}],
    },
    "hukseflux-sr05": _HUKSEFLUX,
    "hukseflux-sr20-d2": _HUKSEFLUX,
    "hukseflux-sr05-pv": dict(_HUKSEFLUX, irradiance={"register": 0x1002, "type": "s32", "scale": 0.01}),
    "eko-ms-60s": _EKO,
    "eko-ms-80s": _EKO,
    "dustiq": {  # no status is read: register 27 only tells how the last field calibration went
        "baud": 19200,
        "parity": "E",
        "ratio": {"register": 21, "type": "s16", "scale": -0.001, "offset": 1},  # it gives the loss, in 0.1%
    },
}


def _model(table: object, where: str) -> "dict[str, Any]":
    model = read_table(table, where, MODEL)
    if (model["irradiance"] is None) == (model["ratio"] is None):
        raise UserError(f"{where} needs either irradiance or ratio, such as irradiance = {{ register = 0 }}.")
    for name in ("irradiance", "temperature", "ratio"):
        if model[name] is not None:
            model[name] = read_table(model[name], where + "." + name, VALUE)
    model["status"] = [read_table(each, where + ".status", STATUS) for each in model["status"]]
    return model


class Sensor:
    """One instrument on the bus. `name` is its cell's, or "poa"."""

    def __init__(self, name: str, table: object, own_models: "dict[str, Any]") -> None:
        self.key = ("poa" if name == "poa" else "cells." + name) + ".sensor"
        values = read_table(table, self.key, SENSOR)
        self.name = name
        self.unit: int = values["unit"]
        self.model_name: str = values["model"]
        known = dict(MODELS)
        known.update(own_models)
        if self.model_name not in known:
            names = ", ".join(sorted(known))
            raise UserError(
                f"{self.key}.model = {repr(self.model_name)[:60]} is not known. Use one of {names},"
                + " or describe it under [rs485.models.NAME]."
            )
        self.model = _model(known[self.model_name], "rs485.models." + self.model_name)
        self.gives_ratio = self.model["ratio"] is not None
        self.gives_temperature = name != "poa" and self.model["temperature"] is not None
        self.field = name if name == "poa" else ("sr_" if self.gives_ratio else "g_") + name

    def __str__(self) -> str:
        return f"the {self.model_name} at unit {self.unit}"


def read_sensors(tables: "dict[str, object]", bus: "dict[str, Any] | None") -> "dict[str, Sensor]":
    """From each `sensor` by name. What [rs485] leaves out of `bus` is filled in from the instruments' models."""
    if bus is None:
        raise UserError('A sensor needs the bus that it is on. Add [rs485] with port = "/dev/ttyUSB0".')
    if not tables:
        raise UserError('[rs485] has no instrument. Give a cell or [poa] a sensor = { model = "imt-si", unit = 1 }.')
    own = bus["models"] or {}
    for name, table in own.items():
        _model(table, "rs485.models." + name)
    sensors = {name: Sensor(name, table, own) for name, table in tables.items()}
    users: dict[int, str] = {}
    for name in sorted(sensors):
        sensor = sensors[name]
        if users.setdefault(sensor.unit, sensor.key) != sensor.key:
            raise UserError(f"{sensor.key} and {users[sensor.unit]} are both unit {sensor.unit}. Each needs its own.")
        if sensor.gives_ratio and name in ("poa", "ref"):
            raise UserError(f"{sensor.key}: a {sensor.model_name} gives a ratio. Give it a cell of another name.")
    for key in () if bus["port"].startswith("tcp://") else ("baud", "parity"):
        usual = {sensor.model[key] for sensor in sensors.values()}
        if bus[key] is None and (len(usual) > 1 or None in usual):
            raise UserError(
                f"rs485.{key} is missing, and the models do not agree on it. Set all the instruments alike."
            )
        bus[key] = bus[key] or usual.pop()
    return sensors
