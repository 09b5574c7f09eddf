"""What a station's page opens with, from its first minutes to its weekly visits."""

from dataclasses import fields

import numpy as np
import pytest

from pvsoil.aggregates.views import FleetRow
from pvsoil.analysis import analyze
from pvsoil.data.documents import Alert, StationSummary
from pvsoil.data.tables import Event, Readings
from pvsoil.data.zones import day_number
from pvsoil.web.verdicts import fleet_verdict, station_verdict
from tests.support.series import DAY, START, station


def verdict(summary, today):
    return station_verdict(StationSummary(**vars(summary)), None, day_number(today)).text


def nine_records(hour, events):
    step = np.arange(9.0)
    fields = {"isc_ref": 0.15 + step / 1e5, "isc_soiled": 0.149 + step / 1e5, "t_ref": 25 + step, "t_soiled": 25 + step}
    time = START + hour * 3600 + 60 * np.arange(9)
    return analyze(Readings(time, fields), station([1.0])[1], events).summary


def test_a_station_that_is_calibrating_is_not_told_to_calibrate():
    summary = nine_records(12, [Event(START + 9 * 3600, "calibrate")])
    assert "Wash both" not in summary.diagnostics[0].message
    assert verdict(summary, "2025-03-01") == "Calibrating"
    assert verdict(nine_records(12, []), "2025-03-01") == "Wash both cells and calibrate"
    assert "did not get" in nine_records(12, [Event(START - 4 * DAY, "calibrate")]).diagnostics[0].message


def test_good_records_that_give_no_estimate_yet_are_not_called_none():
    reason = nine_records(13, [Event(START + 13 * 3600 - 60, "calibrate")]).reason
    assert "9 are good" in reason


@pytest.mark.parametrize(("every", "due"), [(7, "2025-04-05"), (4, "2025-04-02")])
def test_the_reference_is_due_at_the_sites_own_pace(every, due):
    day = np.arange(30)
    events = [(0, "calibrate"), *((when, "wash_ref") for when in range(every, 30, every))]
    summary = analyze(*station(1 - 0.003 * (day - day % every), events)).summary
    assert (summary.reference_washed, summary.reference_due) == ("2025-03-29", due)
    assert (verdict(summary, "2025-03-31"), verdict(summary, "2025-04-02") == "Wash the reference") == (
        "Nothing to do today",
        every == 4,
    )
    assert verdict(summary, "2025-06-01") == "No figure since 2025-03-30"


@pytest.mark.parametrize(("kind", "badge"), [("disk_nearly_full", "Needs attention"), ("silent", "Silent")])
def test_a_station_that_uploads_hourly_is_called_silent_only_when_the_collector_says_so(kind, badge):
    known = {"station": "roof", "date": "2025-03-01", "loss": 0.01, "seen": START, "alerts": [Alert(kind, START, "")]}
    row = FleetRow(**dict.fromkeys(field.name for field in fields(FleetRow)) | known)
    assert fleet_verdict(row, START + 3000).text == badge
