"""RS-485 instruments that give the scene's values directly. No Modbus is spoken: the tests do that on a terminal."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.ports import BusAnswer
    from ..core.settings import Settings
    from .board import Scene
    from .clock import EmulatedClock


class SceneBus:
    def __init__(self, settings: "Settings", scene: "Scene", clock: "EmulatedClock") -> None:
        self._sensors = settings.sensors
        self._scene = scene
        self._clock = clock

    def start(self) -> None:
        pass

    def finish(self) -> "dict[str, BusAnswer]":
        answers: dict[str, BusAnswer] = {}
        now = self._clock.true_ms()
        for name, sensor in self._sensors.items():
            value = self._scene(sensor.field, now)
            t = self._scene("t_" + name, now) if sensor.gives_temperature else None
            answers[name] = f"{sensor} does not answer" if value is None else ([value], t)
        return answers
