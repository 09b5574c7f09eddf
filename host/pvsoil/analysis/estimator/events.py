"""The model's states, and the events that may happen between one noon and the next."""

from enum import IntEnum, IntFlag
from functools import lru_cache

import numpy as np

from ...data.tables import Times
from ..parameters import Parameters


class State(IntEnum):
    """docs/method.md gives each its symbol and its equation."""

    REFERENCE = 0  # the optical depth of the dirt on the reference, for light that falls square on
    SOILED = 1  # the same on the soiled cell
    RATE = 2  # of deposition, per day
    EXTRA_RATE = 3  # by which the soiled cell gathers more than the reference
    GAIN = 4  # the log ratio of the two cells when both are clean
    AGEING = 5  # the change of that in a year
    ERROR = 6  # of the ratio, lasting a few days
    COVER = 7  # what snow or the like adds to the log ratio
    TWIST = 8  # radians by which the soiled cell leans further north than the reference
    OFFSET = 9  # of the pyranometer
    CEMENTED = 10  # the part of the soiled cell's depth that rain and wind leave, and only a wash removes
    STUCK = 11  # the same on the reference, where it is mostly droppings
    USUAL_RATE = 12  # to which the rate reverts: that of the site in those months
    SAG = 13  # the depth that the sag of the ratio would show with equally clean cells


class Washing(IntEnum):
    NONE = 0
    REFERENCE = 1
    KEPT_CLEAN = 2  # the reference holds no dirt, as with a daily washer or a shutter
    BOTH = 3
    BOTH_KEPT_CLEAN = 4  # the same, where the reference is then kept clean as before
    SOILED = 5  # alone: it was taken for the reference, or washed with the array
    WIPED = 6  # the reference, which keeps some of its dirt


_OF_BOTH = (Washing.BOTH, Washing.BOTH_KEPT_CLEAN)


class Weather(IntEnum):
    """What happens besides."""

    CALM = 0
    CLEANING = 1  # by rain or wind, of both cells
    STORM = 2
    DROPPING = 3  # on the reference
    COVER = 4  # comes or changes
    UNCOVER = 5
    CHANGED_REFERENCE = 6  # its gain steps, as when it is replaced or cracks
    CHANGED_SOILED = 7
    # The ratio is an outlier. Any branch allows for one, but after a wash of the reference so many ratios are possible
    # that only the next days can tell, and so it needs a branch of its own.
    OUTLIER = 8


_CHANGES = (Weather.CHANGED_REFERENCE, Weather.CHANGED_SOILED)


class Regime(IntFlag):
    """What a history remembers beside its states."""

    KEPT_CLEAN = 1
    COVERED = 2
    CLEAN_START = 4  # the record began with clean cells, and no wash of both has settled that yet
    DENIED = 8  # a logged wash of both did not take place, and nothing has cleaned the cells since
    CHANGED = 16  # a cell was changed with nothing logged, and nothing has cleaned the cells since


class Events:
    """Each is one `Washing` with one `Weather` of one size. The arrays are by event."""

    def __init__(self, parameters: Parameters) -> None:
        sizes = {
            Weather.CLEANING: len(parameters.removals),
            Weather.STORM: len(parameters.storm_chances),
            Weather.DROPPING: len(parameters.dropping_depths),
            Weather.UNCOVER: 2,  # without and with a cleaning
        }
        rows = [
            (washing, weather, size)
            for washing in Washing
            for weather in Weather
            for size in range(sizes.get(weather, 1))
            if washing not in _OF_BOTH or weather in (Weather.CALM, Weather.DROPPING, *_CHANGES)
            if washing != Washing.SOILED or weather in (Weather.CALM, Weather.CHANGED_SOILED)
            if washing != Washing.WIPED or weather == Weather.CALM
            if weather != Weather.OUTLIER or washing == Washing.REFERENCE
            if washing not in (Washing.KEPT_CLEAN, Washing.BOTH_KEPT_CLEAN) or weather != Weather.DROPPING
        ]
        self.washing, self.weather, self.size = np.array(rows).T
        self.unwashed = np.isin(self.washing, (Washing.NONE, Washing.SOILED))  # the reference is
        self.wiped, self.outlier = self.washing == Washing.WIPED, self.weather == Weather.OUTLIER
        self.of_reference = (self.washing == Washing.REFERENCE) | self.wiped
        self.of_soiled = np.isin(self.washing, (*_OF_BOTH, Washing.SOILED))  # alone or not
        self.both, self.changed_cell = np.isin(self.washing, _OF_BOTH), np.isin(self.weather, _CHANGES)
        self.kept_clean = np.isin(self.washing, (Washing.KEPT_CLEAN, Washing.BOTH_KEPT_CLEAN))
        cleaning, slid_off = self.weather == Weather.CLEANING, (self.weather == Weather.UNCOVER) & (self.size == 1)
        self.removal = (
            cleaning * np.array(parameters.removals)[self.size] + parameters.slide_removal * slid_off
        )  # a share of the dirt
        self.removal_sd = (
            cleaning * np.array(parameters.removal_sds)[self.size] + parameters.slide_removal_sd * slid_off
        )
        depths = np.array(parameters.dropping_depths)[np.minimum(self.size, 1)]
        self.dropping = (self.weather == Weather.DROPPING) * depths
        self._cleared = self.both | (self.removal == max(parameters.removals))
        # By whether a wash of both cells was logged, and by the regime before.
        self.next_regime = np.array(
            [[self._next_regime(regime, logged) for regime in range(2 ** len(Regime))] for logged in (False, True)]
        )
        routine = np.isin(self.washing, (Washing.NONE, Washing.KEPT_CLEAN))
        # A storm soils both cells alike, so nothing shows of it until the reference is washed.
        self.hidden = (self.weather == Weather.STORM) & self.unwashed
        self.visible = ~(routine & (self.weather == Weather.CALM)) & ~self.hidden

    def __len__(self) -> int:
        return len(self.washing)

    def _next_regime(self, regime: int, logged: bool) -> Times:
        both, kept = self.both, self.kept_clean
        stays = bool(regime & Regime.COVERED) & ~both & (self.weather != Weather.UNCOVER)
        covered = stays | (self.weather == Weather.COVER)
        denied = ~self._cleared * (logged or bool(regime & Regime.DENIED))
        changed = ~self._cleared * bool(regime & Regime.CHANGED) | self.changed_cell * (not logged)
        flags = kept * Regime.KEPT_CLEAN + covered * Regime.COVERED + denied * Regime.DENIED + changed * Regime.CHANGED
        return np.asarray(flags + ~both * (regime & Regime.CLEAN_START))


@lru_cache(maxsize=4)
def events_of(parameters: Parameters) -> Events:
    return Events(parameters)
