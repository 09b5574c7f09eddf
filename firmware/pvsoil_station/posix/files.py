"""A folder on a POSIX file system."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


def hand_over(path: Path) -> None:
    """Gives what root has made to the owner of its folder, or one `sudo` would leave the service unable to write."""
    if os.geteuid() == 0 and (owner := path.parent.stat()).st_uid:
        with suppress(OSError):  # some file systems have no owners
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


class Folder:
    """Without `durable` nothing is synced, which suits data that can be made again, such as a replay's."""

    def __init__(self, path: Path, durable: bool = True) -> None:
        self.path = path
        self._prefix = os.path.join(path, "")
        self._durable = durable
        self._as_guest = os.geteuid() == 0 and os.path.isdir(path) and path.stat().st_uid != 0

    def names(self) -> list[str]:
        return os.listdir(self.path)

    def size(self, name: str) -> int:
        return os.stat(self._prefix + name).st_size

    def read(self, name: str, offset: int, size: int) -> bytes:
        with open(self._prefix + name, "rb") as file:
            file.seek(offset)
            return file.read(size)

    def append(self, name: str, data: bytes) -> None:
        # On ext4, XFS, Btrfs and F2FS, syncing a new file also commits its name.
        self._write(name, data, os.O_APPEND, self._durable)

    def replace(self, name: str, data: bytes, durable: bool) -> None:
        durable = durable and self._durable
        self._write(f".{name}.new", data, os.O_TRUNC, durable)
        os.replace(f"{self._prefix}.{name}.new", self._prefix + name)
        if durable:
            folder = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def overwrite(self, name: str, data: bytes) -> None:
        self._write(name, data, 0, False)

    def remove(self, name: str) -> None:
        os.remove(self._prefix + name)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def _write(self, name: str, data: bytes, flags: int, sync: bool) -> None:
        file = os.open(self._prefix + name, os.O_WRONLY | os.O_CREAT | flags | os.O_NOFOLLOW * self._as_guest, 0o644)
        try:
            if self._as_guest:
                hand_over(self.path / name)
            while data:
                data = data[os.write(file, data) :]
            if sync:
                os.fsync(file)
        finally:
            os.close(file)
