"""What a station's page opens with, from its first minutes to its weekly visits."""

from unittest import mock

import numpy as np
import pytest

from pvsoil.aggregates.fleet import status_of
from pvsoil.analysis import analyze
from pvsoil.archive import open_archive
from pvsoil.data.tables import Event, Readings
from pvsoil.data.zones import day_number
from tests.host.web.conftest import client
from tests.support.fleet import announced, beat, recent, reporting, well_kept
from tests.support.pipeline import store_readings
from tests.support.series import DAY, START, station


@pytest.fixture
def archive(tmp_path):
    with open_archive(str(tmp_path / "a.db"), create=True) as archive:
        yield archive


def verdict(archive, today):
    with mock.patch("time.time", return_value=day_number(today) * DAY + 50_000):
        return status_of(archive, "roof", {}).verdict.text


def nine_records(hour, events):
    step = np.arange(9.0)
    fields = {"isc_ref": 0.15 + step / 1e5, "isc_soiled": 0.149 + step / 1e5, "t_ref": 25 + step, "t_soiled": 25 + step}
    time = START + hour * 3600 + 60 * np.arange(9)
    return Readings(time, fields), station([1.0])[1], events


@pytest.mark.parametrize(
    ("hours_before", "text", "message"),
    [(3, "Calibrating", "it needs"), (None, "Wash both cells and calibrate", "No calibration"),
     (108, "Wash both cells and calibrate", "did not get")],
)  # fmt: skip
def test_a_station_that_is_calibrating_is_not_told_to_calibrate(archive, hours_before, text, message):
    made = nine_records(12, [Event(START + (12 - hours_before) * 3600, "calibrate")] if hours_before else [])
    store_readings(archive, *made)
    assert verdict(archive, "2025-03-01") == text
    said = analyze(*made).summary.diagnostics[0].message
    assert (message in said, "Wash both" in said) == (True, text != "Calibrating")


def test_good_records_that_give_no_estimate_yet_are_not_called_none():
    assert "9 are good" in analyze(*nine_records(13, [Event(START + 13 * 3600 - 60, "calibrate")])).summary.reason


@pytest.mark.parametrize(("every", "due"), [(7, "2025-04-05"), (4, "2025-04-02")])
def test_the_reference_is_due_at_the_sites_own_pace(archive, every, due):
    day = np.arange(30)
    events = [(0, "calibrate"), *((when, "wash_ref") for when in range(every, 30, every))]
    store_readings(archive, *(made := station(1 - 0.003 * (day - day % every), events)))
    summary = analyze(*made).summary
    assert (summary.reference_washed, summary.reference_due) == ("2025-03-29", due)
    assert (verdict(archive, "2025-03-31"), verdict(archive, "2025-04-02") == "Wash the reference") == (
        "Nothing to do today",
        every == 4,
    )
    assert verdict(archive, "2025-06-01") == "No figure since 2025-03-30"


def test_from_an_empty_archive_each_page_names_the_guides_next_step(archive):
    web, mesa = client(str(archive)), {"plant": {"id": "mesa"}}

    def said(words, *paths):
        return all(words in web.get(path).text for path in ("/", *paths))

    assert said("Next: set up the host", "/stations/roof", "/plants/mesa")
    beat(archive)
    assert said("Next: set up the station", "/stations/roof")
    announced(archive, "roof")
    assert said("Next: calibrate", "/stations/roof")
    assert said("no records yet", "/stations/roof")  # and not "no records with a trusted time"
    reporting(archive, well_kept("roof", days=3, last_wash=0, **mesa))
    assert said("Next: log the first wash", "/stations/roof", "/plants/mesa")
    assert not said("Next: calibrate")


def test_the_guide_is_gone_once_a_station_has_been_through_it(archive):
    reporting(archive, well_kept("roof"))
    reporting(archive, recent(np.ones(2), station={"id": "new"}))
    pages = [client(str(archive)).get(path).text for path in ("/", "/stations/roof", "/stations/new")]
    assert ["Next:" in page for page in pages] == [False, False, True]


def test_todays_loss_is_not_said_to_be_at_noon(archive):
    store_readings(archive, *nine_records(11, []))
    with mock.patch("time.time", return_value=START + 11.2 * 3600):
        assert "at noon today" not in client(str(archive)).get("/stations/roof").text
