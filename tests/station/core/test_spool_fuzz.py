import json

from hypothesis import given, settings
from hypothesis import strategies as st

from pvsoil_station.core.spool import Reader, Spool
from tests.support.portable import MemoryFiles

EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 10**6), st.integers(0, 300), st.binary(max_size=60)))


def entries(spool):
    reader = Reader(spool, 0)
    return [json.loads(body) for body in iter(reader.next, None)]


@settings(max_examples=150)
@given(st.lists(st.text(max_size=300), min_size=1, max_size=60), EDITS)
def test_any_damage_keeps_every_intact_record_invents_none_and_reuses_no_number(notes, edits):
    files = MemoryFiles()
    spool = Spool(files, 10**6, print)
    spool._segment_bytes = 5000
    for note in notes:
        spool.append({"time": 1, "note": note})
    spool.sent = len(notes)
    spool.save_cursor()
    written = entries(spool)
    lines = [line for name in sorted(files.files) if name != "cursor" for line in files.files[name].splitlines(True)]
    for which, offset, removed, inserted in edits:
        name = sorted(files.files)[which % len(files.files)]
        data = files.files[name]
        offset %= len(data) + 1
        files.files[name] = data[:offset] + inserted + data[offset + removed :]

    opened = Spool(files, 10**6, lambda message: None)
    opened.append({"time": 2})
    *kept, new = entries(opened)
    intact = [entry for entry, line in zip(written, lines, strict=True) if line in b"".join(files.files.values())]
    assert all(entry in kept for entry in intact)
    assert all(entry in written for entry in kept)
    assert new["seq"] > len(notes)
    assert opened.damaged or kept == written


def test_a_bad_sector_does_not_stop_the_records_after_it():
    class Worn(MemoryFiles):
        def read(self, name, offset, size):
            if offset == 4096:
                raise OSError(5, "Input/output error")
            return super().read(name, offset, size)

    spool = Spool(Worn(), 10**6, lambda message: None)
    for time in range(500):
        spool.append({"time": time})
    times = [entry["time"] for entry in entries(spool)]
    assert (times[0], times[-1], spool.damaged) == (0, 499, 1)
    assert 370 < len(times) < 500
