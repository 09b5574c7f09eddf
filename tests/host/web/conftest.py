import numpy as np
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect, sync_playwright

from pvsoil.aggregates.views import log_rows
from pvsoil.archive import open_archive
from pvsoil.data.tables import Event
from pvsoil.logbook.book import Logbook
from pvsoil.web.app import make_app
from pvsoil.web.guard import LOOPBACK_NAMES
from pvsoil.web.pool import Pool
from tests.support.fleet import well_kept
from tests.support.pipeline import store_readings
from tests.support.portable import CELL
from tests.support.programs import need_program
from tests.support.series import START, station

MARKUP = "<img src=x onerror=alert(1)>"
PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1826.25, "tariff_per_kwh": 0.1, "wash_cost": 400, "currency": MARKUP}


@pytest.fixture
def db(tmp_path):
    """`roof` has two pairs and a label of markup; `yard` is dirtier."""
    path, days = str(tmp_path / "a.db"), np.arange(60)
    cells = dict.fromkeys(("ref", "soiled", "coated"), CELL)
    with open_archive(path, create=True) as archive:
        tables = {"station": {"id": "roof", "label": MARKUP}, "cells": cells, "economics": PLANT}
        readings, settings, events = station(1 - 0.002 * (days % 40), [(0, "calibrate")], 20.0 * (days == 40), **tables)
        readings.fields.update(isc_coated=0.99 * readings.fields["isc_ref"], t_coated=readings.fields["t_ref"])
        readings.fields["isc_soiled"][-12] = 0
        store_readings(archive, readings, settings, [*events, Event(START, "note", "=1+1")])
        store_readings(archive, *station(1 - 0.003 * days, station={"id": "yard"}))
    return path


@pytest.fixture
def yard(tmp_path):
    """An archive of one station that is in order today."""
    with open_archive(path := str(tmp_path / "yard.db"), create=True) as archive:
        store_readings(archive, *well_kept("yard"))
    return path


def client(db, token="t", **access):
    return TestClient(make_app(Pool(db), None, token, list(LOOPBACK_NAMES), **access), "http://localhost")


def host_entries(db, station="yard"):
    """What was logged on the host and stands."""
    with open_archive(db) as archive:
        rows = log_rows(Logbook(archive, station))
    return [row for row in rows if row.source == "api" and row.event != "retract" and not row.retracted]


@pytest.fixture
def page():
    """In headless Chromium, on a phone's screen."""
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=need_program("chromium"),
            args=["--host-resolver-rules=MAP pv.test 127.0.0.1"],
            ignore_default_args=["--disable-back-forward-cache"],
        )
        page = browser.new_context(viewport={"width": 375, "height": 700}, ignore_https_errors=True).new_page()
        page.problems, page.urls = [], []
        page.on("pageerror", lambda error: page.problems.append(error))
        page.on("console", lambda line: "Content Security" in line.text and page.problems.append(line.text))
        page.on("request", lambda request: page.urls.append(request.url))
        yield page
        browser.close()
    assert page.problems == []
