"""The push button and the status LED."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .ports import Instruments
    from .settings import Settings

WELL = 0  # lit
WAITING = 1000  # for the collector or the clock: a slow blink, this many ms on and as many off
FAULT = 250  # of a sensor or the disk: a fast blink
_PRESSES = ((30000, None), (8000, "calibrate"), (3000, "wash_both"), (50, "wash_ref"))  # held at least this many ms
_ANSWER_MS = 3000


class Panel:
    def __init__(self, settings: "Settings", instruments: "Instruments") -> None:
        tables = settings.tables
        self._button = instruments.contact(tables["button"]["pin"]) if "button" in tables else None
        self.led = instruments.output(tables["led"]["pin"]) if "led" in tables else None
        self._dark_until_ms = 0
        self.instruments = instruments

    def events(self, ticks_ms: int) -> "list[str]":
        """What the presses since the last call mean. A very long one is a jammed or wet button, and means nothing."""
        kinds = []
        for held_ms in self._button.closures_ms() if self._button else []:
            meanings = [kind for least_ms, kind in _PRESSES if held_ms >= least_ms]
            if meanings and meanings[0]:
                kinds.append(meanings[0])
                self._dark_until_ms = ticks_ms + _ANSWER_MS
        return kinds

    def show(self, ticks_ms: int, state: int) -> None:
        if self.led:
            self.led.value = ticks_ms >= self._dark_until_ms and (state == WELL or ticks_ms // state % 2 == 0)
