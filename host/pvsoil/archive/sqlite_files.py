"""Notices when an SQLite archive's files are no longer the ones that were opened, or do not belong together.

SQLite itself goes on writing to a file that was deleted, and applies a write-ahead log to whatever file has the right
name. The offsets are those of "Database File Format" and "WAL-mode File Format" at sqlite.org.
"""

import os
import struct
from functools import cache
from pathlib import Path

_WAL_HEADER, _FRAME_HEADER = 32, 24  # bytes
_WAL_MODE = 2  # byte 18 of a database
_SCHEMA_COOKIE = slice(40, 44)
_COOKIE_OF_A_COPY = (1).to_bytes(4, "big")  # which SQLite's backup gives to every new file
_SALT, _BACKFILL_ATTEMPTED = slice(32, 40), slice(128, 132)  # of the -shm file; one changes before each checkpoint


def beside(path: Path, suffix: str) -> Path:
    real = path.resolve()
    return real.with_name(real.name + suffix)


@cache
def _descriptor(path: Path, _inode: int) -> int:
    """Never closed: closing any descriptor of a file gives up all of this process's locks on it, SQLite's too."""
    return os.open(path, os.O_RDONLY)


def _head(path: Path, size: int) -> bytes:
    return os.pread(_descriptor(path, path.stat().st_ino), size, 0)


def log_is_foreign(path: Path) -> bool:
    """Whether the -wal file was written for another file than the one that is there now."""
    pages: set[int] = set()
    pages_before = cookie = None
    try:
        with beside(path, "-wal").open("rb") as log:
            if len(header := log.read(_WAL_HEADER)) < _WAL_HEADER:
                return False
            page_size = int.from_bytes(header[8:12], "big")
            while (pages_before is None or cookie is None) and (frame := log.read(_FRAME_HEADER + 100))[8:16] == header[
                16:24
            ]:
                page, size_after_commit = struct.unpack(">II", frame[:8])
                pages.add(page)
                cookie = cookie or (frame[_FRAME_HEADER:][_SCHEMA_COOKIE] if page == 1 else None)
                if size_after_commit and pages_before is None:
                    pages_before = next((n for n in range(size_after_commit, 0, -1) if n not in pages), 0)
                log.seek(page_size - 100, os.SEEK_CUR)
        if pages_before is None or len(own := _head(path, 100)) < 100:
            return False  # nothing was committed to it, or SQLite will discard it
        shorter = path.stat().st_size < pages_before * page_size
    except OSError:
        return False
    copied = own[18] != _WAL_MODE or (
        own[_SCHEMA_COOKIE] == _COOKIE_OF_A_COPY and cookie not in (None, _COOKIE_OF_A_COPY)
    )
    return shorter or copied


class FileWatch:
    """In WAL mode only a checkpoint writes to the main file, so any other change to it came from outside."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files = [path, beside(path, "-wal"), beside(path, "-shm")]
        self._inodes = [file.stat().st_ino for file in self._files]
        self._last = self._look()

    def _checkpoint(self) -> tuple[bytes, bool]:
        """A mark of the latest one, and whether it has finished."""
        index = _head(self._files[2], 136)
        return index[_SALT] + index[_BACKFILL_ATTEMPTED], index[96:100] == index[_BACKFILL_ATTEMPTED]

    def _look(self) -> tuple[bytes | None, int, int]:
        before, status, after = self._checkpoint(), self._path.stat(), self._checkpoint()
        return before[0] if before == after and before[1] else None, status.st_mtime_ns, status.st_size

    def change(self) -> str | None:
        """What has happened to the files, in words."""
        for file, inode in zip(self._files, self._inodes, strict=True):
            if not file.exists():
                return f"{file} was deleted or moved"
            if file.stat().st_ino != inode:
                return f"{file} was replaced by another file"
        last, self._last = self._last, self._look()
        if last[0] is not None and last[0] == self._last[0] and last != self._last:
            return f"{self._path} was overwritten"
        return None
