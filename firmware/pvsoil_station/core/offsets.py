"""Keeps the zero offsets learnt in the dark across restarts."""

from .store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .channel import Channel
    from .ports import Files

_WORTH_SAVING_STEPS = 0.25


class Offsets:
    def __init__(self, channels: "list[Channel]", state: "Files", log: "Callable[[str], None]") -> None:
        self._channels = channels
        self._saved: dict[str, float] = {}
        self._store = Store(state, "offsets.json", log, durable=False)  # one night learns them again
        self._store.load(self._restore)

    def _restore(self, values: "dict[str, Any]") -> None:
        self._saved = {key: float(steps) for key, steps in values["steps"].items() if abs(steps) < 20}
        for channel in self._channels:
            if channel.key in self._saved:
                channel.offset_steps, channel.offset_samples = self._saved[channel.key], 20

    def save_if_changed(self) -> None:
        if any(abs(c.offset_steps - self._saved.get(c.key, 0)) > _WORTH_SAVING_STEPS for c in self._channels):
            self._saved = {channel.key: round(channel.offset_steps, 3) for channel in self._channels}
            self._store.save({"steps": self._saved})
