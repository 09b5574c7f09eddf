"""`pvsoil import`"""

import argparse
import json
import logging
import time
import zlib
from pathlib import Path

from pvsoil_station.core.errors import UserError
from pvsoil_station.pi.config import load_settings

from ..archive import open_archive
from ..archive.aggregate import catch_up, outdated
from ..archive.arrays import as_records
from ..archive.rows import Batch, Run, StoredEvent
from ..collector.payloads import Refusal, read_info
from ..readers import read_events, read_readings
from ..tables import Event

log = logging.getLogger(__name__)
STREAM = "import"
_PROGRESS_S = 3


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILE", nargs="*", type=Path, help="readings; none to add only settings or events"
    )
    parser.add_argument("--config", metavar="F", type=Path, required=True, help="station.toml")
    parser.add_argument("--events", metavar="F", type=Path, help="washes and calibrations")
    parser.add_argument("--db", metavar="DB", required=True)


def _stored(station: str, event: Event) -> StoredEvent:
    """Numbered by its time and content, so that the same event always has the same identity."""
    seq = event.time << 20 | zlib.crc32(f"{event.kind} {event.note}".encode()) >> 12
    return StoredEvent(station, STREAM, seq, event.time, event.kind, event.note or "", "")


def run(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config)
    station = settings.id
    readings = read_readings(arguments.files, settings) if arguments.files else None
    events = read_events(arguments.events, settings) if arguments.events else []
    try:
        info = read_info(station, json.dumps(settings.info()).encode())
    except Refusal as refusal:
        raise UserError(f"{arguments.config}: {refusal}.") from None
    with open_archive(arguments.db, create=True) as archive:
        changed = {} if archive.current("info", [station]).get(station) == info else {station: info}
        archive.store(Batch(events=[_stored(station, event) for event in events], infos=changed))
        total = new = differing = 0
        reported = time.monotonic()
        for records in as_records(readings) if readings else ():
            chunks = archive.records(station, records[0][1], records[-1][1] + 1)
            there = {moment: (shape, values) for chunk in chunks for moment, _, _, shape, values in chunk}
            fresh = [record for record in records if record[1] not in there]
            if fresh:
                archive.store(Batch([Run(station, STREAM, fresh)]))
            total, new = total + len(records), new + len(fresh)
            differing += sum(there.get(record[1], record[2:]) != record[2:] for record in records)
            if time.monotonic() - reported > _PROGRESS_S:
                reported = time.monotonic()
                log.info("Stored %d rows", total)
        catch_up(archive, [state for state in outdated(archive) if state.name == station])
    if differing:
        log.warning("%d rows have the time of a stored record but other values; the stored ones stand.", differing)
    print(f"{station}: {new} new records, {total - new} there already, {len(events)} events.")
    return 0
