"""Where the sun is, from the Astronomical Almanac's low-precision formulas (about 0.01° from 1950 to 2050).

Times are whole UTC seconds and are split into days and seconds while still integers, because a Pico's 32-bit float
cannot hold a timestamp. Pass `numpy` as `lib` to work on an array of times.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DAY_S = 86400
NOON_WINDOW_S = 7200  # a day's ratio is taken this far either side of solar noon
_J2000_S = 946728000
_RADIAN = math.pi / 180


def _orbit(time: "Any", lib: "Any") -> "tuple[Any, Any]":
    """Sine of the declination, and the equation of time in seconds."""
    since = time - _J2000_S
    days = since // DAY_S + since % DAY_S / DAY_S
    mean_longitude = (280.460 + 0.9856474 * days) % 360 * _RADIAN
    anomaly = (357.528 + 0.9856003 * days) % 360 * _RADIAN
    centre = 1.915 * lib.sin(anomaly) + 0.020 * lib.sin(2 * anomaly)
    longitude = mean_longitude + centre * _RADIAN
    equation = 2.466 * lib.sin(2 * longitude) - 0.053 * lib.sin(4 * longitude) - centre
    return math.sin(23.437 * _RADIAN) * lib.sin(longitude), 240 * equation


def _from_noon(time: "Any", longitude: float, equation_s: "Any") -> "Any":
    return (time % DAY_S + 240 * longitude + equation_s) % DAY_S - DAY_S // 2


def seconds_from_noon(time: "Any", longitude: float, lib: "Any" = math) -> "Any":
    """Seconds since the nearest solar noon: negative in the morning, within ±12 h."""
    return _from_noon(time, longitude, _orbit(time, lib)[1])


def solar_day(time: "Any", longitude: float) -> "Any":
    """Number of the mean solar day at this longitude that holds `time`."""
    return (time + round(240 * longitude)) // DAY_S


def solar_noon(day: int, longitude: float) -> int:
    """The time of solar noon on a day numbered by `solar_day`."""
    mean_noon = day * DAY_S + DAY_S // 2 - round(240 * longitude)
    return mean_noon - int(round(_orbit(mean_noon, math)[1], 0))


def direction(time: "Any", latitude: float, longitude: float, lib: "Any" = math) -> "tuple[Any, Any, Any]":
    """Unit vector to the sun as (east, north, up). `up` is the sine of its elevation."""
    sin_declination, equation_s = _orbit(time, lib)
    cos_declination = lib.sqrt(1 - sin_declination * sin_declination)
    hour_angle = _from_noon(time, longitude, equation_s) / 240 * _RADIAN
    sin_latitude, cos_latitude = math.sin(latitude * _RADIAN), math.cos(latitude * _RADIAN)
    meridian = cos_declination * lib.cos(hour_angle)
    return (
        -cos_declination * lib.sin(hour_angle),
        sin_declination * cos_latitude - meridian * sin_latitude,
        sin_declination * sin_latitude + meridian * cos_latitude,
    )


def cos_incidence(sun: "tuple[Any, Any, Any]", tilt: float, azimuth: float) -> "Any":
    """Cosine of the angle between the sun and a plane's normal. Degrees; azimuth 180 faces south."""
    east, north, up = sun
    level = east * math.sin(azimuth * _RADIAN) + north * math.cos(azimuth * _RADIAN)
    return math.sin(tilt * _RADIAN) * level + math.cos(tilt * _RADIAN) * up
