import gzip
import os
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from pvsoil.archive import open_archive, sqlite
from pvsoil.archive.rows import Document
from pvsoil.archive.sqlite_files import sole_writer
from pvsoil_station.core.errors import UserError
from tests.support.pipeline import deliver, export, record, stored
from tests.support.programs import run
from tests.support.station import write_config


@pytest.fixture
def db(tmp_path):
    return str(tmp_path / "a.db")


def test_the_archive_is_in_wal_mode_and_a_newer_one_is_refused(db):
    open_archive(db, create=True).close()
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        connection.execute("PRAGMA user_version = 2")
    assert "newer pvsoil" in run("pvsoil", "export", "--db", db, "--table", "daily", status=2).stderr


def test_someone_elses_file_is_left_alone(db):
    with closing(sqlite3.connect(db)) as connection:
        connection.execute("CREATE TABLE theirs (x)")
    for content in (Path(db).read_bytes(), b"time,isc\n" * 100):
        Path(db).write_bytes(content)
        with pytest.raises(UserError, match="archive"):
            open_archive(db, create=True)
        assert Path(db).read_bytes() == content


@pytest.mark.parametrize(
    ("pragma", "mended", "words"),
    [("max_page_count = 1", "max_page_count = 99999", "full"), ("query_only = 1", "query_only = 0", "readonly")],
)
def test_a_disk_that_refuses_is_reported_and_nothing_is_acknowledged(db, caplog, pragma, mended, words):
    records = [record(seq) for seq in range(1, 501)]
    with open_archive(db, create=True) as archive:
        archive._db.execute(f"PRAGMA {pragma}")
        assert deliver(archive, "roof", *records) == []
        assert words in caplog.text
        archive._db.execute(f"PRAGMA {mended}")
        assert deliver(archive, "roof", *records)[0]["last"] == 500
    assert len(stored(db, "roof")) == 500


def test_a_backup_of_a_live_archive_holds_whole_commits(db, tmp_path):
    stop = threading.Event()
    with open_archive(db, create=True) as archive:
        deliver(archive, "roof", *(record(seq) for seq in range(1, 5001)))

        def write():
            first = 5001
            while not stop.wait(0.002):
                deliver(archive, "roof", *(record(seq) for seq in range(first, first + 50)))
                first += 50

        writer = threading.Thread(target=write)
        writer.start()
        try:
            run("pvsoil", "backup", "--db", db, tmp_path / "copy.db")
        finally:
            stop.set()
            writer.join()
    seqs = [seq for _, seq, _ in stored(tmp_path / "copy.db", "roof")]
    assert seqs == list(range(1, len(seqs) + 1))
    assert len(seqs) > 5000
    assert len(seqs) % 50 == 0
    assert "exists already" in run("pvsoil", "backup", "--db", db, tmp_path / "copy.db", status=2).stderr


def test_importing_twice_or_overlapping_files_changes_nothing(db, tmp_path):
    rows = [f"2025-06-15T12:{minute:02d}:00Z,0.152,0.145,45,52\n" for minute in range(20)]
    header = "time,isc_ref,isc_soiled,t_ref,t_soiled\n"
    (tmp_path / "a.csv").write_text(header + "".join(rows[:15]))
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress((header + "".join(rows[10:])).encode()))
    (tmp_path / "events.csv").write_text("time,event\n2025-06-15T06:00:00Z,wash_ref\n")
    flags = ["--config", write_config(tmp_path), "--events", "events.csv", "--db", db]
    assert "15 new" in run("pvsoil", "import", "a.csv", *flags, cwd=tmp_path).stdout
    assert "5 new" in run("pvsoil", "import", "b.csv.gz", *flags, cwd=tmp_path).stdout

    def dump():
        with closing(sqlite3.connect(db)) as connection:
            return list(connection.iterdump())

    before = dump()
    assert "0 new" in run("pvsoil", "import", "b.csv.gz", "a.csv", *flags, cwd=tmp_path).stdout
    assert dump() == before
    assert [(row["n"], row["sr_measured"]) for row in export(db, "daily")] == [(20, 0.95065)]
    assert len(export(db, "events")) == 1


def test_no_write_of_ours_meets_another_connections_checkpoint(db):
    """Up to 3.51.2 that can lose the write. A commit makes its checkpoint after giving up SQLite's own lock."""

    def note(statement):
        if statement.startswith(("BEGIN", "COMMIT")):
            try:
                with sole_writer(Path(db), 0):
                    others_kept_out.append(False)
            except TimeoutError:
                others_kept_out.append(True)

    others_kept_out = []
    with open_archive(db, create=True) as archive:
        archive._db.set_trace_callback(note)
        deliver(archive, "roof", record(1))
        archive.put([Document("day", "roof", "", "{}")])
        note("BEGIN")
    assert others_kept_out == [True] * 4 + [False]


def test_a_writer_that_hangs_is_a_fault_of_the_archive_and_nothing_is_acknowledged(db, monkeypatch, caplog):
    monkeypatch.setattr(sqlite, "_PATIENCE_S", 0)
    with open_archive(db, create=True) as archive:
        with sole_writer(Path(db), 0):
            assert deliver(archive, "roof", record(1)) == []
        assert "another process" in caplog.text
        assert deliver(archive, "roof", record(1))


def test_a_new_archive_is_made_where_only_the_main_file_was_deleted_under_a_reader(db, tmp_path):
    with open_archive(db, create=True) as reader:
        deliver(reader, "roof", *map(record, range(1, 500)))
        Path(db).unlink()
        run("pvsoil", "import", "--config", write_config(tmp_path), "--db", db)
    assert "roof" in run("pvsoil", "station", "list", "--db", db).stdout
    assert stored(db, "roof") == []


def test_opening_an_archive_again_and_again_uses_up_no_descriptors(db):
    counts = []
    for _ in range(5):
        open_archive(db, create=True).close()
        counts.append(len(os.listdir("/proc/self/fd")))
    assert counts[-1] <= counts[0]
