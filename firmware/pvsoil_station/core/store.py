"""A small versioned JSON file in the state folder."""

from .encoding import decode_object, encode
from .errors import UserError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ports import Files

VERSION = 1


class Store:
    def __init__(self, files: "Files", name: str, log: "Callable[[str], None]", durable: bool = True) -> None:
        self._files = files
        self._name = name
        self._log = log
        self._durable = durable
        self._unsaved: dict[str, Any] | None = None

    def load(self, apply: "Callable[[dict[str, Any]], None]") -> None:
        """Gives the saved values, if any, to `apply`, which raises if their shape is wrong."""
        if self._name not in self._files.names():
            return
        try:
            values = decode_object(self._files.read(self._name, 0, self._files.size(self._name))) or {}
            if values["v"] > VERSION:
                raise UserError(f"{self._name} is in format {values['v']}, from a newer pvsoil. Upgrade pvsoil.")
            apply(values)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError):
            self._log(self._name + " is damaged; going on without it.")

    def save(self, values: "dict[str, Any]") -> bool:
        """Atomic. After a failure, `retry` tries again."""
        values["v"] = VERSION
        failed_before = self._unsaved is not None
        try:
            self._files.replace(self._name, encode(values), self._durable)
            self._unsaved = None
        except OSError as error:
            self._unsaved = values
            if not failed_before:
                self._log(f"Cannot save {self._name}: {error.args[-1]}")
        return self._unsaved is None

    def retry(self) -> None:
        if self._unsaved is not None:
            self.save(self._unsaved)
