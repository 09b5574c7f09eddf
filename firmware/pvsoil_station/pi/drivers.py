"""Loads the Adafruit drivers without Blinka's pins.

They import `busio` and `digitalio` only to name types. On a Raspberry Pi those two load Blinka's pin library, which
needs gpiod and may stop to ask about installing packages. We hand the drivers their buses, so they need neither.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

from ..core.errors import UserError

_ONLY_FOR_TYPES = {"busio": ("I2C", "SPI", "UART"), "digitalio": ("DigitalInOut", "Direction")}


def load_driver(name: str) -> Any:
    absent = [module for module in _ONLY_FOR_TYPES if module not in sys.modules]
    for module in absent:
        sys.modules[module] = ModuleType(module)
        vars(sys.modules[module]).update(dict.fromkeys(_ONLY_FOR_TYPES[module], object))
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UserError(f"The driver {name} is not installed. Install pvsoil with the extra [pi].") from None
    finally:
        for module in absent:
            del sys.modules[module]
