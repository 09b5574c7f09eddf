"""Nothing is published or acknowledged before it is on the disk. These tests watch the order of the calls."""

import os
import re
from pathlib import Path
from unittest.mock import Mock

import pytest

from pvsoil_station.core.calibration import Calibration
from pvsoil_station.posix.files import Folder
from pvsoil_station.posix.inbox import Inbox, leave_event
from tests.support.pipeline import INFO, Collector, message, record, station_process
from tests.support.programs import need_program
from tests.support.servers import Listener, wait_until
from tests.support.station import Bench, make_settings, write_config


def traced(process, log):
    """Has strace note each write, sync and send, with the file that it goes to."""
    calls = "trace=write,pwrite64,fsync,fdatasync,sendto"
    process.command = [need_program("strace"), "-D", "-f", "-y", "-s", "300", "-e", calls, "-o", log, *process.command]
    return process


def test_a_station_syncs_each_record_before_it_publishes_it(mosquitto, tmp_path):
    write_config(tmp_path, "[sampling]\nsample_s = 0.5\nrecord_s = 1\n")
    log = tmp_path / "calls"
    with Collector(tmp_path, mosquitto.url), traced(station_process(tmp_path, mosquitto.url), log):
        wait_until(lambda: log.exists() and log.read_text().count("roof/records") >= 3, "three messages")
    written = synced = published = 0
    for call in log.read_text().splitlines():
        if re.search(r" write\(\d+<.*/spool/v1-", call):
            written = int(re.search(r'seq\\":(\d+)', call)[1])
        elif re.search(r" fsync\(\d+<.*/spool/v1-", call):
            synced = written
        elif "roof/records" in call:
            published = max(map(int, re.findall(r'seq\\":(\d+)', call)))
            assert published <= synced
    assert published > 0


def test_the_collector_syncs_each_commit_before_it_acknowledges_it(mosquitto, tmp_path):
    log = tmp_path / "calls"
    with Listener(mosquitto.port) as bus, traced(Collector(tmp_path, mosquitto.url), log) as collector:
        bus.publish("pvsoil/roof/info", INFO)
        for seq in (1, 2, 3):
            bus.publish("pvsoil/roof/records", message(record(seq)))
            wait_until(lambda count=seq: log.read_text().count("roof/ack") == count, "the ack")
    steps = ""
    for call in log.read_text().splitlines():
        if int(call.split()[0]) == collector.child.pid:  # not the aggregator, whose documents can be made again
            steps += "w" * bool(re.search(r"pwrite64\(.*-wal>", call)) + "s" * bool(re.search(r"sync\(.*-wal>", call))
            steps += "A" * ("roof/ack" in call)
    assert re.fullmatch(r"([ws]*ws+A){3}[ws]*", steps), steps


@pytest.mark.parametrize(
    "save",
    [
        lambda folder: leave_event(folder, "wash_ref", None, 0, True),
        lambda folder: Calibration(make_settings(), folder, print).store.save({"pairs": {}}),
    ],
    ids=["an event", "the calibration"],
)
def test_a_state_file_is_synced_before_it_gets_its_name_and_its_folder_after(tmp_path, monkeypatch, save):
    synced = []

    def note(file):
        synced.append((Path(os.readlink(f"/proc/self/fd/{file}")).suffix, len(list(tmp_path.glob("*.json")))))

    monkeypatch.setattr(os, "fsync", note)
    save(Folder(tmp_path))
    assert synced == [(".new", 0), (tmp_path.suffix, 1)]


def test_an_event_stays_in_the_inbox_until_the_spool_has_it(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    inbox = Inbox(bench.folder.inbox, bench.station)
    leave_event(bench.folder.inbox, "wash_ref", None, bench.now, True)
    with monkeypatch.context() as patch:
        patch.setattr(bench.folder.spool, "append", Mock(side_effect=OSError(30, "Read-only file system")))
        inbox.drain()
        assert len(bench.folder.inbox.names()) == 1
    bench.run(120)
    inbox.drain()
    assert (bench.folder.inbox.names(), len(bench.wire.events)) == ([], 1)
