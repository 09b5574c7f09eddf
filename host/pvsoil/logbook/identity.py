"""When two stored things are the same one.

A record or an event is known by its stream, its number and its content. The station id that it came under, and the
branch that it was put in, are only places: after a change of id or a restore, it may lie in several.
"""

import json
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from hashlib import blake2s
from typing import TypeVar

from ..archive.branches import trunk
from ..archive.rows import StoredEvent, StoredRecord
from .stored import IMPORT, entry_id

T = TypeVar("T")


def record_key(record: StoredRecord) -> Hashable:
    return trunk(record.stream), record.seq, record.time, record.shape, record.values


def fingerprint(event: StoredEvent) -> str:
    return blake2s(json.dumps([trunk(event.stream), *event[2:]]).encode(), digest_size=8).hexdigest()


def event_id(event: StoredEvent) -> str:
    """What the log calls it. That comes from its place, so each copy has another."""
    return entry_id(event.station, event.stream, event.seq)


def once(items: Iterable[T], key: Callable[[T], Hashable]) -> list[T]:
    """The first of each."""
    firsts: dict[Hashable, T] = {}
    for item in items:
        firsts.setdefault(key(item), item)
    return list(firsts.values())


def import_stream(stamp: int) -> str:
    return f"{IMPORT}-{stamp}"


@lru_cache(maxsize=4096)
def is_imported(stream: str) -> bool:
    return trunk(stream).rstrip("0123456789") in (IMPORT, IMPORT + "-")


def precedence(stream: str) -> tuple[bool, int, str]:
    """A station's own records, and then each import in its turn. Their numbers are counts or stamps."""
    return is_imported(stream), len(trunk(stream)) * is_imported(stream), stream
