import numpy as np
import pytest

from pvsoil.archive import open_archive
from pvsoil.data.tables import Event
from tests.support.pipeline import store_readings
from tests.support.portable import CELL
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
