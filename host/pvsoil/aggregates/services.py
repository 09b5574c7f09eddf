"""Whether the archive, the collector and the broker are there. Each collector leaves a heartbeat in the archive."""

import time
from dataclasses import dataclass
from typing import Literal

from ..archive import Archive
from ..archive.documents import Cached
from ..data.codes import AlertKind
from ..data.documents import ARCHIVE
from ..logbook.latest import ALERTS

Condition = Literal["up", "down", "unknown"]
BEAT_S = 10
_DEAD_AFTER_S = 60  # a commit may wait for half of that


@dataclass(frozen=True)
class Heartbeat:
    time: float  # 0 once it has stopped
    broker: Condition


HEARTBEATS = Cached("heartbeat", Heartbeat)  # by collector


@dataclass(frozen=True)
class Services:
    archive: Condition
    collector: Condition  # unknown if none has ever left a heartbeat, as with an archive of imported files
    broker: Condition  # as the collector finds it
    shards_down: int = 0


def read_services(archive: Archive) -> Services:
    beats, shards_down = HEARTBEATS.by_station(archive).values(), len(archive.unreachable())
    brokers = {beat.broker for beat in beats if abs(time.time() - beat.time) < _DEAD_AFTER_S}
    own = ALERTS.by_station(archive, [ARCHIVE]).get(ARCHIVE) if brokers and not shards_down else None
    return Services(
        "down" if shards_down or (own and AlertKind.ARCHIVE_UNWRITABLE in own.open) else "up",
        "up" if brokers else "down" if beats and not shards_down else "unknown",
        "up" if "up" in brokers else "down" if "down" in brokers else "unknown",
        shards_down,
    )
