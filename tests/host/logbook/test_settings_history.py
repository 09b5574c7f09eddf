"""A change of settings is a correction of the whole record, unless a `replace` event says that hardware changed."""

import time

import pytest

from pvsoil.aggregates import views
from pvsoil.aggregates.day_curves import day_curves
from pvsoil.aggregates.refresh import current_analysis, refresh_now
from pvsoil.analysis import analyze
from pvsoil.data.tables import Event
from pvsoil.logbook import corrections
from pvsoil.logbook.book import Logbook
from pvsoil_station.core import sun
from tests.support.pipeline import INFO, deliver
from tests.support.portable import SITE
from tests.support.series import DAY, START, station

MODULE = {"isc_stc": 9.0, "alpha": 0.0005}
MODULES = INFO | {"cells": {"ref": MODULE, "soiled": MODULE}}
RENAMED = INFO | {"cells": {"ref": INFO["cells"]["ref"], "east": INFO["cells"]["soiled"]}}
MOVED = INFO | {"site": SITE | {"longitude": -75.0, "timezone": "America/New_York"}}
WEAKER = INFO | {"cells": INFO["cells"] | {"soiled": {"isc_stc": 0.14, "alpha": 0.0005}}}
ECONOMICS = {"economics": {"plant_kwp": 5000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.06, "wash_cost": 5e4}}


def send(archive, days, hardware, info):
    """Days on which the soiled cell passes 95%."""
    longitude, records = hardware["site"]["longitude"], []
    for moment in range(START + days[0] * DAY, START + days[1] * DAY, 1800):
        light = max(0, sun.direction(moment, 40, longitude)[2])
        records.append({"seq": (moment - START) // 1800 + 1, "time": moment})
        for name, cell in hardware["cells"].items():
            records[-1] |= {f"isc_{name}": cell["isc_stc"] * light * (1 if name == "ref" else 0.95), f"t_{name}": 25}
    deliver(archive, "roof", *records, info=info)
    refresh_now(archive, "roof")


def replace_on(archive, day):
    entry = corrections.add_event(Logbook(archive, "roof"), "replace", START + day * DAY + 3600, None, "command", False)
    refresh_now(archive, "roof")
    return entry


def ratios(archive):
    rows = views.period(archive, "roof", "2000", "2100").daily
    assert rows == current_analysis(archive, "roof").daily
    return [row.sr_measured for row in rows if row.n]


def warning(archive):
    found = views.summary(archive, "roof").diagnostics
    return next((each.message for each in found if each.code == "settings_changed"), None)


@pytest.mark.parametrize("new", [MODULES, RENAMED, MOVED, WEAKER], ids=["modules", "renamed", "moved", "weaker"])
def test_after_a_replace_the_old_days_keep_their_settings_and_without_one_there_is_a_warning(archive, new):
    send(archive, (0, 10), INFO, INFO)
    before = views.period(archive, "roof", "2000", "2100").daily
    deliver(archive, "roof", info=new)
    send(archive, (10, 20), new, new)
    assert "log `replace`" in warning(archive)
    assert [row.event for row in views.log_rows(Logbook(archive, "roof"))] == ["settings"]
    replace_on(archive, 10)
    assert views.period(archive, "roof", "2000", "2025-03-10").daily == before
    assert (ratios(archive), warning(archive)) == ([0.95] * 20, None)
    assert set(day_curves(archive, "roof", views.date(2025, 3, 5)).pairs["soiled"].ratio) == {None, 0.95}
    summary = views.summary(archive, "roof")
    assert (summary.date, sum(cell.monthly[0].days for cell in summary.cells.values())) == ("2025-03-20", 20)


@pytest.mark.parametrize("wrong", [MODULES, MOVED, WEAKER], ids=["modules", "moved", "weaker"])
def test_a_correction_holds_for_all_days_and_a_replace_that_was_none_is_pointed_out(archive, wrong):
    send(archive, (0, 10), INFO, wrong)
    deliver(archive, "roof", info=INFO)
    send(archive, (10, 20), INFO, INFO)
    assert (ratios(archive), warning(archive)) == ([0.95] * 20, None)
    entry = replace_on(archive, 10)
    assert "retract that event" in warning(archive)
    corrections.retract(Logbook(archive, "roof"), entry.id, None, "command")
    refresh_now(archive, "roof")
    assert (ratios(archive), warning(archive)) == ([0.95] * 20, None)


@pytest.mark.parametrize("told_on", [4, 10, 14], ids=["before a backlog", "at once", "late"])
def test_the_new_settings_may_arrive_before_or_after_the_records_that_they_are_for(archive, told_on):
    for day in range(0, 20, 2):
        deliver(archive, "roof", info=INFO if day < told_on else MODULES)
        send(archive, (day, day + 2), INFO if day < 10 else MODULES, None)
    replace_on(archive, 10)
    assert ratios(archive) == [0.95] * 20


def test_each_of_several_periods_has_its_own_latest_settings(archive, monkeypatch):
    steps = [
        (0, INFO, WEAKER),
        (3, INFO, INFO),
        (8, INFO, INFO),
        (12, MODULES, WEAKER),
        (13, MODULES, MODULES),
        (16, WEAKER, WEAKER),
    ]
    for (first, hardware, info), end in zip(steps, [3, 8, 12, 13, 16, 20], strict=True):
        monkeypatch.setattr(time, "time", lambda first=first: START + first * DAY + 7200)
        deliver(archive, "roof", info=info)
        send(archive, (first, end), hardware, None)
    monkeypatch.undo()
    for day in (8, 12, 16):
        replace_on(archive, day)
    assert ratios(archive) == [0.95] * 20


def test_a_change_of_settings_is_listed_and_can_be_retracted(archive):
    send(archive, (0, 3), INFO, INFO)
    deliver(archive, "roof", info=WEAKER)
    (row,) = views.log_rows(Logbook(archive, "roof"))
    assert (row.note, row.source) == ("cells.soiled.isc_stc 0.16 to 0.14", "station")
    corrections.retract(Logbook(archive, "roof"), row.id, None, "command")
    send(archive, (3, 4), INFO, WEAKER)
    assert ratios(archive) == [0.95] * 4


def test_settings_that_take_turns_do_not_fill_the_log(archive):
    for info in [INFO, WEAKER] * 10:
        deliver(archive, "roof", info=info)
    assert len(Logbook(archive, "roof").settings_history) <= 5


def test_new_cells_leave_the_array_as_dirty_as_it_was():
    ratio = [1 - 0.003 * (day if day < 40 else day - 40) for day in range(45)]
    readings, settings, events = station(ratio, [(0, "calibrate"), (40, "calibrate")], **ECONOMICS)
    events.append(Event(events[-1].time + 600, "replace"))
    summary = analyze(readings, settings, events).summary
    assert (summary.sr, summary.calibrated) == (pytest.approx(0.988, abs=0.002), True)
    assert summary.advice.array_loss == pytest.approx(0.13, abs=0.015)
    assert summary.advice.plan is not None
    assert summary.mean_loss == pytest.approx(0.052, abs=0.008)


def test_how_a_reference_is_washed_is_no_change_of_hardware(archive):
    """So a `replace` goes with the change of ratings, although that is further from it."""
    washed = INFO | {"cells": INFO["cells"] | {"ref": INFO["cells"]["ref"] | {"washed": "daily"}}}
    send(archive, (0, 6), INFO, INFO)
    deliver(archive, "roof", info=WEAKER)
    send(archive, (6, 10), INFO, None)
    deliver(archive, "roof", info=WEAKER | {"cells": WEAKER["cells"] | {"ref": washed["cells"]["ref"]}})
    send(archive, (10, 14), WEAKER, None)
    replace_on(archive, 10)
    assert ratios(archive) == [0.95] * 14
