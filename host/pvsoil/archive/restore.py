"""Puts a backup in the place of an SQLite archive."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path

from pvsoil_station.core.errors import UserError

from .sqlite import SqliteArchive
from .sqlite_files import beside

_OPEN_MARK = 128  # the byte of the -shm file that every connection keeps locked


def _in_use(path: Path) -> bool:
    with suppress(FileNotFoundError), beside(path, "-shm").open("r+b") as index:
        try:
            fcntl.lockf(index, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _OPEN_MARK)
        except (BlockingIOError, PermissionError):
            return True
    return False


def restore_file(backup: Path, path: Path) -> Path | None:
    """Deletes nothing: returns the name under which the archive that was there is kept."""
    if backup.resolve() == path.resolve():
        raise UserError(f"{backup} is the archive itself. Name the backup to restore.")
    fresh, kept = beside(path, f".restoring-{os.getpid()}"), beside(path, time.strftime(".before-%Y%m%d-%H%M%S"))
    while kept.exists():
        kept = beside(kept, "-1")
    try:
        if _in_use(path):
            raise UserError(f"{path} is in use. Stop `pvsoil collect` and `pvsoil serve`, and restore it then.")
        with SqliteArchive(str(backup), create=False) as source:
            fresh.parent.mkdir(parents=True, exist_ok=True)
            source.backup(fresh)
        owner = (path if path.exists() else fresh.parent).stat()
        if os.geteuid() == 0:  # or the collector's own user could not write to it
            os.chown(fresh, owner.st_uid, owner.st_gid)
        if path.exists():
            fresh.chmod(owner.st_mode)
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                beside(path, suffix).rename(beside(kept, suffix))
        fresh.rename(path.resolve())
    except OSError as error:
        raise UserError(f"Cannot restore {path}: {error.strerror}.") from None
    finally:
        fresh.unlink(missing_ok=True)
    return kept if kept.exists() else None
