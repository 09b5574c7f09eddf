import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvsoil.archive import open_archive
from pvsoil.archive.rows import Batch, unpack
from pvsoil.collector.intake import Intake
from pvsoil.collector.payloads import MAX_BYTES, Refusal, read_info, read_records, unbroken_runs
from tests.support.pipeline import INFO, message, record


def read(*records):
    batch = Batch()
    return batch, read_records("roof", json.dumps(message(*records)).encode(), batch)[1]


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b"[1]", "not a JSON object"),
        (b"[" * 100_000, "nested"),
        (b" " * (MAX_BYTES + 1), "limit"),
        (b'{"v":2,"stream":"a","records":[]}', "upgrade the collector"),
        (b'{"v":1,"stream":"a/#","records":[]}', "`stream`"),
        (b'{"v":1,"stream":"a","records":{}}', "`records`"),
        (b'{"v":1,"stream":"a","records":[' + b"1," * 30000 + b"1]}", "at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_with_the_reason(payload, reason):
    with pytest.raises(Refusal, match=reason):
        read_records("roof", payload, Batch())


@pytest.mark.parametrize(
    "fields",
    [
        {"isc_ref": "0.15"},
        {"isc_ref": True},
        {"poa": 10**400},
        {"time": -1},
        {"time": 1750000000000},
        {"time": 1.5},
        {"flags": "dark"},
        {"flags": {"dark": 1}},
        {"flags": ["a b"]},
        {"=cmd": 1},
        {"event": "wash_car"},
        {"event": "note", "note": 5},
        {"later": [[[[[[[[[1]]]]]]]]]},
    ],
    ids=str,
)
def test_a_bad_record_is_quarantined_and_acknowledged_and_costs_no_other(fields):
    batch, seqs = read(record(1), record(2) | fields, record(3))
    assert (seqs, len(batch.rejects), batch.events) == ([1, 2, 3], 1, [])
    assert [packed[0] for packed in batch.runs[0].records] == [1, 3]


def test_a_record_without_a_number_cannot_be_acknowledged():
    batch, seqs = read(record(1), {"time": 5}, "text", record(2) | {"seq": True}, record(4))
    assert (unbroken_runs(seqs), len(batch.rejects)) == ([(1, 1), (4, 4)], 3)


def test_nan_is_missing_and_a_later_releases_keys_are_passed_over():
    batch, _ = read({"seq": 1.0, "time": 5, "poa": math.nan, "rain": None, "wind": 3, "mode": "x", "on": True})
    assert unpack(*batch.runs[0].records[0][2:]) == {"wind": 3}


def test_the_quick_and_the_careful_way_pack_alike():
    quick, careful = (read(record(1, flags=["b", "a"], **extra))[0].runs for extra in ({}, {"rain": None}))
    assert quick == careful


def test_settings_that_cannot_be_used_are_refused():
    with pytest.raises(Refusal, match=r"site\.timezone"):
        read_info("roof", json.dumps(INFO | {"site": INFO["site"] | {"timezone": "Mars/Olympus"}}).encode())


@given(st.lists(st.integers(0, 30)))
def test_acknowledged_ranges_hold_exactly_the_numbers_received(seqs):
    assert [seq for first, last in unbroken_runs(seqs) for seq in range(first, last + 1)] == sorted(set(seqs))


TEXT = st.text(st.characters(exclude_categories=()), max_size=8)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT | st.just("note"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=4,
)


def damaged(good, *more):
    return st.dictionaries(st.sampled_from([*good, *more]) | TEXT, VALUES, max_size=2).map(lambda edits: good | edits)


def test_no_payload_breaks_the_collector_and_what_it_acknowledges_is_kept(tmp_path):
    records = st.lists(damaged(record(1), "flags", "event", "note"), max_size=3).map(lambda found: message(*found))
    infos = damaged(INFO, "station", "economics") | damaged(INFO["site"]).map(lambda site: INFO | {"site": site})
    payloads = (records | damaged(message(record(1))) | infos | VALUES).map(lambda value: json.dumps(value).encode())
    with open_archive(str(tmp_path / "a.db"), create=True) as archive:
        intake, names = Intake(archive), iter(range(10**6))

        @settings(max_examples=300)
        @given(payloads | st.binary())
        def check(payload):
            station = f"s{next(names)}"
            for leaf in ("records", "info", "live", "status"):
                intake.hear(station, leaf, payload)
            intake.save_states()
            acks = intake.commit()
            reasons = [reject.reason for reject in archive.rejects()[-20:] if reject.station == station]
            assert not any("collector failed" in reason for reason in reasons)
            assert not intake.failure
            kept = archive.day_versions(station) or archive.stored_events(station)
            assert not acks or kept or any(reason.startswith("stream") for reason in reasons)

        check()
