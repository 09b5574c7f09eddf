"""A folder on the board's flash. littlefs commits a file, whole or not at all, when it is closed."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class FlashFolder:
    """`alive` feeds the watchdog, because reading back a whole spool takes longer than that waits."""

    def __init__(self, path: str, alive: "Callable[[], None]") -> None:
        self._path = path
        self._alive = alive
        try:
            os.mkdir(path)
        except OSError:
            os.listdir(path)  # it was there already, or this raises

    def names(self) -> "list[str]":
        return os.listdir(self._path)

    def size(self, name: str) -> int:
        return os.stat(self._path + "/" + name)[6]

    def read(self, name: str, offset: int, size: int) -> bytes:
        self._alive()
        with open(self._path + "/" + name, "rb") as file:
            file.seek(offset)
            return file.read(size)

    def append(self, name: str, data: bytes) -> None:
        with open(self._path + "/" + name, "ab") as file:
            file.write(data)

    def replace(self, name: str, data: bytes, durable: bool) -> None:
        self.overwrite(".new", data)
        os.rename(self._path + "/.new", self._path + "/" + name)

    def overwrite(self, name: str, data: bytes) -> None:
        with open(self._path + "/" + name, "wb") as file:
            file.write(data)

    def remove(self, name: str) -> None:
        os.remove(self._path + "/" + name)

    def free_bytes(self) -> int:
        sizes = os.statvfs(self._path)
        return sizes[1] * sizes[4]
