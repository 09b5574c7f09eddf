"""Register values of the ADS1115 and MAX31865, and the checks that their drivers leave out."""

from .errors import SensorFault
from .quality import T_MAX_C, T_MIN_C

ADC_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)  # in the order of the PGA field
ADC_FULL_SCALE = 32768
ADC_RATE = 128
ADC_CONVERSION_S = 1.1 / ADC_RATE  # the chip's oscillator may run 10% slow
ADC_HUM_PASSED = 0.75  # of mains hum, by a conversion at that rate: 0.77 at 50 Hz and 0.68 at 60
ADS1015_STEP = 16  # the 12-bit chip that is often sold in its place gives only multiples of this
ADC_SILENT = "check SDA, SCL, VDD, GND and the ADDR strap"
IS_ADS1015 = " is an ADS1015, which resolves 16 times less: every code is a multiple of 16. Fit a real ADS1115"
ADC_HUNG = "never finishes a conversion: check whether SDA is shorted to GND"

PM_ADDRESS = 0x12

RTD_CONVERSION_S = 0.067  # the datasheet allows 66 ms at 50 Hz
RTD_BIAS = 0x80
RTD_FAULT_CYCLE = 0x04
_RTD_FAULTS = (
    (0x04, "sees a voltage outside its supply: check that the PT100's leads touch nothing else"),
    (0xA0, "finds the PT100 open: check its leads at F+, RTD+, RTD- and F-"),
    (0x40, "finds the PT100 shorted: check its leads between RTD+ and RTD-"),
    (0x18, "finds a lead shorted to ground: check the PT100's RTD- lead and the cable's shield"),
)


def adc_name(bus: int, address: int) -> str:
    return f"the ADS1115 at 0x{address:02X} on I2C bus {bus}"


def adc_config(channel: int, range_v: float) -> int:
    """The word that starts a single-shot conversion, and that the register holds again when it is done.

    The comparator is off. Its polarity bit is set only so that no word of ours equals the power-on default.
    """
    return 0x8000 | (0x3000 if channel else 0) | ADC_RANGES_V.index(range_v) << 9 | 0x0100 | 0x0080 | 0x0008 | 0x0003


def check_adc(name: str, config: int, expected: int) -> None:
    """A dead bus reads as -1, which looks like night, and a reset as 0. The config register gives both away."""
    if config == 0xFFFF:
        raise SensorFault(name + " reads all ones: " + ADC_SILENT)
    if config != expected:
        raise SensorFault(name + " lost its settings during a conversion: check VDD and GND for a loose contact")


def rtd_name(select_pin: int) -> str:
    return f"the MAX31865 on GPIO {select_pin}"


def rtd_config(wires: int, mains_hz: int) -> int:
    """The config register at rest."""
    return (0x10 if wires == 3 else 0) | (0x01 if mains_hz == 50 else 0)


def check_rtd(name: str, config: int, expected: int, status: int, t: float) -> None:
    """Judges a temperature by the config and status registers, read after a fault cycle with the bias still on."""
    if config in (0x00, 0xFF):
        raise SensorFault(name + " does not answer: check CS, CLK, SDI, SDO, VIN and GND")
    if config != expected | RTD_BIAS:
        raise SensorFault(name + " lost its settings: check VIN and GND for a loose contact")
    for bits, message in _RTD_FAULTS:
        if status & bits:
            raise SensorFault(name + " " + message)
    if not T_MIN_C <= t <= T_MAX_C:
        raise SensorFault(f"{name} reads {t:.0f} °C: check the PT100's leads, and [rtd] against the board's resistor")
