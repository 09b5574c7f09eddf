"""The settled part of a station's estimate, so that a new day costs the same however long the history is."""

from contextlib import suppress

from ..analysis.estimator.history import Settled, SettledWindow
from ..archive import Archive
from ..archive.rows import Document
from ..data.encoding import from_json, to_json


def stored_windows(archive: Archive, station: str) -> Settled:
    windows = {}
    for key, text in archive.keyed("window", station).items():
        with suppress(ValueError):  # another release's, which is made again
            windows[key] = from_json(text, SettledWindow)
    return windows


def store_windows(archive: Archive, station: str, windows: Settled) -> None:
    archive.put([Document("window", station, key, to_json(window)) for key, window in windows.items()])
