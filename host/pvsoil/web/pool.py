"""Open archives for the threads that serve requests."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import HTTPException

from pvsoil_station.core.protocol import is_name

from ..archive import Archive, open_archive
from ..logbook.names import stations


class Renamed(Exception):
    def __init__(self, old: str, new: str) -> None:
        self.old, self.new = old, new


class Pool:
    def __init__(self, target: str) -> None:
        self._target = target
        self._idle = deque([open_archive(target)])

    @contextmanager
    def __call__(self) -> Iterator[Archive]:
        try:
            archive = self._idle.pop()
        except IndexError:
            archive = open_archive(self._target)
        try:
            yield archive
        finally:
            self._idle.append(archive)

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
