"""A long record, as a chain of windows. Each hands the belief on its last settled day to the next.

A settled window depends on nothing later than its own days, so it can be kept, and a new day costs only the last one.
"""

import zlib

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace

from pvsoil_station import __version__

from ...data.progress import Progress
from ...data.tables import Floats
from ..daily.days import WASHES, Days, Pair
from ..parameters import Parameters
from .inference import Belief, History
from .observations import Log
from .site import RainCurve
from .window import DailyEstimate, WindowEstimate, estimate_window


class SettledWindow(Struct, frozen=True):
    """In a form that can be stored as JSON. The arrays are little-endian doubles."""

    token: int  # of all that it was made from
    days: dict[str, bytes]
    belief: dict[str, bytes]  # on its last settled day
    histories: list[History]
    rain_curve: RainCurve


Settled = dict[str, SettledWindow]  # by cell and first date


def estimate_history(days: Days, pair: Pair, log: Log, settled: Settled, parameters: Parameters) -> WindowEstimate:
    """Takes from `settled` the windows that still hold, and puts the others there."""
    parts, curves = [], []
    belief, token, first = (
        None,
        zlib.crc32(repr((__version__, parameters, DailyEstimate.__struct_fields__)).encode()),
        0,
    )
    progress = Progress()
    while len(days) - first > parameters.window_days:
        rows, key = slice(first, first + parameters.window_days), f"{pair.cell.name} {days.dates[first]}"
        own_log = log.part(rows)
        token = _token(days, pair, own_log, rows, token)
        if key not in settled or settled[key].token != token:
            progress.show("Estimating %s: day %d of %d.", pair.cell.name, first, len(days))
            found = estimate_window(days, pair, own_log, rows, belief, parameters)
            kept = {name: values[: parameters.settled_days] for name, values in asdict(found.days).items()}
            last = found.beliefs[parameters.settled_days - 1]
            mixture = {"weights": last.weights, "means": last.means, "covariances": last.covariances}
            settled[key] = SettledWindow(token, _packed(kept), _packed(mixture), last.histories, found.rain_curve)
        parts.append(_unpacked(settled[key].days))
        curves.append(settled[key].rain_curve)
        belief, first = _belief(settled[key]), first + parameters.settled_days
    rows = slice(first, len(days))
    found = estimate_window(days, pair, log.part(rows), rows, belief, parameters)
    parts.append(asdict(found.days))
    whole = DailyEstimate(**{name: np.concatenate([part[name] for part in parts]) for name in parts[-1]})
    return replace(found, days=whole, rain_curve=max([found.rain_curve, *curves[-1:]], key=lambda curve: curve.rains))


def _token(days: Days, pair: Pair, log: Log, rows: slice, before: int) -> int:
    site, washes = days.settings.site, days.times_of(*WASHES)
    of_pair = pair.median, pair.mean, pair.pyranometer_ratio, pair.thermometer_error
    by_day = days.noon, days.irradiance, days.rain_at_noon, *of_pair
    token = zlib.crc32(repr((site.latitude, site.longitude, site.tilt, site.azimuth, pair.cell.tilt)).encode(), before)
    for values in (*(each[rows] for each in by_day), *asdict(log).values(), washes[washes < days.noon[rows.stop]]):
        token = zlib.crc32(values.tobytes(), token)
    return token


def _packed(arrays: dict[str, Floats]) -> dict[str, bytes]:
    return {name: values.astype("<f8").tobytes() for name, values in arrays.items()}


def _unpacked(packed: dict[str, bytes]) -> dict[str, Floats]:
    return {name: np.frombuffer(values, "<f8") for name, values in packed.items()}


def _belief(window: SettledWindow) -> Belief:
    flat = _unpacked(window.belief)
    means = flat["means"].reshape(len(window.histories), -1)
    return Belief(flat["weights"], means, flat["covariances"].reshape(*means.shape, -1), window.histories)
