"""A simulated station, ways to spoil its readings, and what the analysis then says."""

import numpy as np

from pvsoil.analysis import analyze
from pvsoil.data.tables import Readings
from pvsoil_station.core.settings import Settings
from tests.support.scoring import by_day
from tests.support.series import DAY, START
from tests.support.simulator import AIR_C, CELL, Plan, simulate

DAYS = 90


def desert(seed=0, **options):
    return simulate(Plan(**{"seed": seed, "days": DAYS, "period_s": 900, "both_share": 0, "shadow": False} | options))


def run(campaign, readings=None, extra=(), **tables):
    own = Settings(campaign.settings.document | tables)
    return analyze(readings or campaign.readings, own, [*campaign.events, *extra])


def sr(result, key="sr"):
    return by_day(result.daily, key, 800)[:DAYS]


def codes(result):
    given = result.summary.diagnostics
    assert len({found.message for found in given}) == len(given)
    return {found.code for found in given}


def changed(campaign, **fields):
    """Each keyword gives a field's new values from its old ones and the day."""
    readings = campaign.readings
    day = (readings.time - START) / DAY
    new = {name: change and change(readings.fields[name], day) for name, change in fields.items()}
    return Readings(readings.time, {name: v for name, v in (readings.fields | new).items() if v is not None})


def swapped(campaign, first=0, last=np.inf):
    """With each cell's current in the other's place on those days."""
    fields = campaign.readings.fields

    def taken_from(other):
        return lambda own, day: np.where((day >= first) & (day < last), fields[other], own)

    return changed(campaign, isc_ref=taken_from("isc_soiled"), isc_soiled=taken_from("isc_ref"))


def loose(campaign, cell, first, last=np.inf):
    """With that cell's thermometer in the air on those days."""
    return changed(campaign, **{f"t_{cell}": lambda t, day: np.where((day >= first) & (day < last), AIR_C, t)})


def off_zero(campaign, first, **w_m2):
    """With so much added to the readings of each cell that is named, from that day on."""

    def plus(offset):
        return lambda isc, day: isc + (day >= first) * offset * CELL["isc_stc"] / 1000

    return changed(campaign, **{f"isc_{cell}": plus(offset) for cell, offset in w_m2.items()})


def clipping(campaign, cells=("ref", "soiled"), w_m2=810):
    """With a logger whose range ends at the current of so much light."""
    ceiling = CELL["isc_stc"] * w_m2 / 1000
    return changed(campaign, **{f"isc_{cell}": lambda isc, day: np.minimum(isc, ceiling) for cell in cells})


def held(first, last):
    return lambda values, day: np.where((day >= first) & (day < last), values[np.argmax(day >= first)], values)


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def error_and_coverage(campaign, result):
    """The RMS error of `sr`, and the share of the days with the truth within `sr_u95`."""
    ratio, u95 = (by_day(result.daily, key, len(campaign.sr)) for key in ("sr", "sr_u95"))
    return rms(ratio - campaign.sr), np.mean((np.abs(ratio - campaign.sr) <= u95)[np.isfinite(ratio)])
