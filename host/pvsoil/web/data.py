"""What the pages and the API show of one station."""

import time
from datetime import date, timedelta
from typing import Any

import numpy as np
from fastapi import HTTPException

from pvsoil_station.core.protocol import is_name
from pvsoil_station.pi.config import time_zone

from ..analysis.light import pair_light
from ..analysis.summary import listed
from ..archive import Archive, views
from ..zones import day_number, day_start

Row = dict[str, Any]
STALE_S = 900  # without records
_LIVE_STALE_S = 120


def summary(archive: Archive, station: str) -> Row:
    found: Row | None = archive.document("summary", station) if is_name(station) else None
    if found is None:
        if not (is_name(station) and archive.states([station])):
            raise HTTPException(404, "There is no station of that name.")
        found = {"station": station, "reason": "not analysed yet: is `pvsoil collect` running?", "cells": {}}
    return found


def live(archive: Archive, station: str) -> Row:
    """The latest state, with its age by this machine's clock, which a phone's may not share."""
    if not (is_name(station) and archive.states([station])):
        raise HTTPException(404, "There is no station of that name.")
    state = views.latest(archive, station)
    moment = (state["live"] or {}).get("time")
    age = (
        round(time.time() - moment)
        if type(moment) in (int, float) and moment is not None and abs(moment) < 1e11
        else None
    )
    return state | {"age_s": age, "stale": age is None or abs(age) > _LIVE_STALE_S or state["status"] == "offline"}


def recent(archive: Archive, station: str, days: int, last: date | None = None) -> Row:
    """The rows of that many days, up to `last` or the station's last day."""
    known = summary(archive, station)
    last = last or date.fromisoformat(known.get("last_date") or date.today().isoformat())
    first = last - timedelta(min(days, last.toordinal()) - 1)
    rows: Row = views.period(archive, station, first.isoformat(), last.isoformat())
    return rows | {"forecast": {name: cell.get("forecast") for name, cell in known["cells"].items()}}


def day_curves(archive: Archive, station: str, day: date) -> Row:
    """One local day's records for each pair, with the reason for each that does not count."""
    summary(archive, station)
    settings = archive.known_settings(station)
    if settings is None or not 1970 < day.year < 2200:
        return {"timezone": "UTC", "time": [], "pairs": {}}
    zone, number = time_zone(settings.site.timezone), day_number(day.isoformat())
    readings = archive.readings(station, day_start(number, zone), day_start(number + 1, zone))
    pairs = {}
    for soiled, reference in settings.pairs:
        light = pair_light(readings, soiled, reference)
        reasons = np.full(len(readings), None, object)
        for word, rows in light.rejected.items():
            reasons[rows] = word
        ratio = light.soiled / np.where(light.counts(), light.reference, np.nan)
        curves = {"g_soiled": listed(light.soiled, 1), "g_ref": listed(light.reference, 1), "ratio": listed(ratio, 4)}
        pairs[soiled.name] = curves | {"rejected": reasons.tolist()}
    return {"timezone": settings.site.timezone, "time": readings.time.tolist(), "pairs": pairs}
