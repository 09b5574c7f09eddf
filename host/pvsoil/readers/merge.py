"""Joins the readings of several files, which may overlap or be out of order."""

import logging
from collections.abc import Sequence

import numpy as np

from ..tables import Readings

log = logging.getLogger(__name__)


def merge(parts: Sequence[Readings], quiet: bool = False) -> Readings:
    """Of rows with one time, the first value that is not missing stands, from the part that begins first."""
    parts = sorted(parts, key=lambda part: (int(part.time.min()), len(part)) if len(part) else (0, 0))
    whole = parts[0] if len(parts) == 1 else _concatenate(parts)
    if (whole.time[1:] > whole.time[:-1]).all():
        return whole
    order = np.argsort(whole.time, kind="stable")
    time = whole.time[order]
    first = np.concatenate([[True], time[1:] != time[:-1]])
    starts, group = np.flatnonzero(first), np.cumsum(first) - 1
    fields, differing = {}, np.zeros(len(time), bool)
    for name, values in whole.fields.items():
        values = values[order]
        chosen = np.minimum.reduceat(np.where(np.isnan(values), len(time), np.arange(len(time))), starts)
        fields[name] = np.append(values, np.nan)[chosen]
        differing |= ~np.isnan(values) & ~np.isclose(values, fields[name][group])
    if len(starts) < len(time) and not quiet:
        differ = f"; {differing.sum()} of them had other values" if differing.any() else ""
        log.warning("Dropped %d rows that repeat the time of another%s.", len(time) - len(starts), differ)
    return Readings(time[starts], fields, {flag: rows[order][starts] for flag, rows in whole.flags.items()})


def _concatenate(parts: Sequence[Readings]) -> Readings:
    names = dict.fromkeys(name for part in parts for name in part.fields)
    flags = dict.fromkeys(flag for part in parts for flag in part.flags)
    return Readings(
        np.concatenate([part.time for part in parts]),
        {name: np.concatenate([p.fields.get(name, np.full(len(p), np.nan)) for p in parts]) for name in names},
        {flag: np.concatenate([p.flags.get(flag, np.zeros(len(p), bool)) for p in parts]) for flag in flags},
    )
