"""The light on a pair's cells in each record, and why a record does not count: the station's rules, on arrays."""

from dataclasses import dataclass

import numpy as np

from pvsoil_station.core import quality
from pvsoil_station.core.ratio import effective_irradiance
from pvsoil_station.core.settings import Cell

from ...data.tables import Floats, Mask, Readings

MISSING = "missing"


@dataclass(frozen=True)
class PairLight:
    soiled: Floats  # W/m²
    reference: Floats
    rejected: dict[str, Mask]  # by word; a record has one word at most

    def counts(self) -> Mask:
        return np.asarray(~np.logical_or.reduce(list(self.rejected.values())))


def _field(readings: Readings, name: str) -> Floats:
    values = readings.fields.get(name)
    return np.full(len(readings), np.nan) if values is None else values


def _cell_light(readings: Readings, cell: Cell, own: Floats, partners: Floats) -> tuple[Floats, Mask]:
    """The irradiance, and where a broken thermometer has spoilt it."""
    broken = (own < quality.T_MIN_C) | (own > quality.T_MAX_C)
    t = np.where(broken | np.isnan(own), partners, own)
    isc = _field(readings, "isc_" + cell.name)
    g, spoilt = effective_irradiance(isc, t, cell.isc_stc, cell.alpha), np.isnan(t) & ~np.isnan(isc)
    given = readings.fields.get("g_" + cell.name)
    if given is None:
        return g, spoilt
    # Its logger has already corrected it with the false temperature, which cannot be undone.
    return np.where(np.isnan(given), g, given), np.where(np.isnan(given), spoilt, broken)


def pair_light(readings: Readings, soiled: Cell, reference: Cell) -> PairLight:
    raw = [_field(readings, "t_" + cell.name) for cell in (soiled, reference)]
    t_soiled, t_ref = (np.where((t >= quality.T_MIN_C) & (t <= quality.T_MAX_C), t, np.nan) for t in raw)
    g_soiled, soiled_spoilt = _cell_light(readings, soiled, raw[0], t_ref)
    g_ref, ref_spoilt = _cell_light(readings, reference, raw[1], t_soiled)
    brighter, dimmer = np.maximum(g_soiled, g_ref), np.minimum(g_soiled, g_ref)
    unplugged = (brighter >= quality.DARK_W_M2) & (dimmer < quality.UNPLUGGED_SHARE * brighter)
    mismatch = np.abs(t_soiled - t_ref) > quality.T_MISMATCH_K
    causes = {
        quality.CLOCK_UNTRUSTED: np.zeros(len(readings), bool),
        quality.SATURATED: np.zeros(len(readings), bool),
        quality.SENSOR_FAULT: soiled_spoilt | ref_spoilt | unplugged | mismatch | (brighter > quality.MAX_W_M2),
        MISSING: np.isnan(brighter),
        quality.DARK: g_ref < quality.DARK_W_M2,
        quality.UNSTEADY: np.zeros(len(readings), bool),
    }
    for flag, rows in readings.flags.items():
        for word in quality.rejections([flag], soiled.name, reference.name):
            causes[word] |= rows
    taken = np.zeros(len(readings), bool)
    for rows in causes.values():
        rows &= ~taken
        taken |= rows
    return PairLight(g_soiled, g_ref, causes)
