"""Puts a station together, on a Raspberry Pi or on emulated chips."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..core.panel import Panel
from ..core.ports import Clock, Link
from ..core.sampler import Sampler
from ..core.settings import Settings
from ..core.station import Station
from ..core.wiring import Wiring
from ..emulator.board import EmulatedBoard
from ..emulator.clock import EmulatedClock
from ..posix.clock import SystemClock, utc_offset_s
from ..posix.state import StateFolder
from .board import PiBoard
from .instruments import AdafruitInstruments, Board

if TYPE_CHECKING:
    from ..emulator.board import Scene

log = logging.getLogger("pvsoil_station")


class Rig:
    """The drivers and the sampler on a board."""

    def __init__(
        self, settings: Settings, wiring: Wiring, board: Board, clock: Clock, corrected: Sequence[str] = ()
    ) -> None:
        self.settings = settings
        self.wiring = wiring
        self.clock = clock
        self._instruments = AdafruitInstruments(settings, board, clock)
        self.sampler = Sampler(settings, wiring, self._instruments, clock, list(corrected))

    def station(self, link: Link, folder: StateFolder) -> Station:
        panel = Panel(self.settings, self._instruments)
        return Station(self.settings, self.sampler, panel, self.clock, link, folder.state, folder.spool, log.info)


class EmulatedRig(Rig):
    """The clock stands at `time`, and moves only as the caller and the drivers' waits move it."""

    clock: EmulatedClock

    def __init__(
        self, settings: Settings, scene: "Scene", time: int, seed: int = 0, corrected: Sequence[str] = ()
    ) -> None:
        clock = EmulatedClock(time, partial(utc_offset_s, settings.site.timezone))
        wiring = Wiring(settings, emulated=True)
        self.board = EmulatedBoard(settings, wiring, clock, scene, seed)
        super().__init__(settings, wiring, self.board, clock, corrected)


def pi_rig(settings: Settings) -> Rig:
    board = PiBoard()
    clock = SystemClock(settings.site.timezone, settings.tables["clock"]["trust"])
    return Rig(settings, Wiring(settings), board, clock)
