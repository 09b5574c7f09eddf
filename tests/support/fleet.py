"""Archives whose records run up to the present, so that the pages take their figures for current."""

import json
import time
from unittest import mock

import numpy as np

from pvsoil.aggregates.refresh import refresh_now
from pvsoil.aggregates.services import HEARTBEATS, Heartbeat
from pvsoil.archive.rows import Batch, Document
from pvsoil.data.documents import Alert, StationAlerts
from pvsoil.data.tables import Readings
from pvsoil.logbook.latest import ALERTS, STATUS
from tests.support import series
from tests.support.pipeline import store_readings

ECONOMICS = series.PLANT | {"wash_cost": 40_000, "currency": "EUR"}  # so dear that no wash pays soon


def recent(ratio, events=(), **tables):
    """As `series.station`, but its last day is yesterday."""
    with mock.patch.object(series, "START", (int(time.time()) // series.DAY - len(ratio)) * series.DAY):
        return series.station(ratio, events, **tables)


def well_kept(name, label=None, days=23, rate=0.002, last_wash=21, spoil=1.0, **tables):
    """Calibrated, and its reference washed each week up to that day. `spoil` multiplies the ratio."""
    day = np.arange(days)
    events = [(0, "calibrate"), *((when, "wash_ref") for when in range(7, last_wash + 1, 7))]
    ratio = (1 - rate * np.minimum(day - day % 7, last_wash)) * spoil
    return recent(ratio, events, station={"id": name, "label": label}, **({"economics": ECONOMICS} | tables))


def ratio_only(name, days=23):
    readings, settings, _ = recent(np.ones(days), station={"id": name}, cells={"dustiq": {}})
    ratio = 1 - 0.002 * ((readings.time - readings.time[0]) // series.DAY)
    return Readings(readings.time, {"sr_dustiq": ratio}), settings, []


def reporting(archive, made, seen_s_ago=0, status="online", health=None, alerts=()):
    """Stores a station as if it had all come over MQTT."""
    station = made[1].id
    archive.store(Batch(infos={station: json.dumps(made[1].info())}, seen=int(time.time() - seen_s_ago)))
    store_readings(archive, *made)
    tell(archive, station, status, health, alerts)


def tell(archive, station, status="online", health=None, alerts=()):
    opened = StationAlerts({kind: Alert(kind, int(time.time()), f"The alert {kind}.") for kind in alerts})
    own = Document("health", station, "", json.dumps(health or {"ok": True}))
    archive.put([STATUS.document(station, status), own, ALERTS.document(station, opened)])


def beat(archive, broker="up", s_ago=0):
    archive.put([HEARTBEATS.document("", Heartbeat(time.time() - s_ago, broker))])


def announced(archive, name):
    """A station in its first minute: its settings have come, but no record."""
    archive.store(Batch(infos={name: json.dumps(well_kept(name)[1].info())}, seen=int(time.time())))
    refresh_now(archive, name)
