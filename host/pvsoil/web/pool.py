"""Open archives for the threads that serve requests."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import HTTPException

from pvsoil_station.core.protocol import is_name

from ..archive import Archive, ArchiveReplaced, open_archive
from ..logbook.names import stations

log = logging.getLogger(__name__)


class Renamed(Exception):
    def __init__(self, old: str, new: str) -> None:
        self.old, self.new = old, new


class Pool:
    def __init__(self, target: str) -> None:
        self._target = target
        self._idle = deque([open_archive(target)])

    @contextmanager
    def __call__(self) -> Iterator[Archive]:
        """An archive that has been replaced is let go, so that the one which has its name now is served."""
        archive = self._take()
        try:
            yield archive
        except ArchiveReplaced:
            archive.close()
            raise
        except BaseException:
            self._idle.append(archive)
            raise
        self._idle.append(archive)

    def _take(self) -> Archive:
        while True:
            try:
                archive = self._idle.pop()
            except IndexError:
                return open_archive(self._target)
            try:
                archive.check_identity(stations=())
                return archive
            except ArchiveReplaced as error:
                log.warning("%s", error)
                archive.close()

    @contextmanager
    def holding(self, station: str) -> Iterator[Archive]:
        """The archive, or a 404 if it has no such station."""
        with self() as archive:
            found = stations(archive, [station]) if is_name(station) else []
            if not found:
                raise HTTPException(404, "There is no station of that name.")
            if found[0].renamed_to:
                raise Renamed(station, found[0].renamed_to)
            yield archive
