"""NRG Systems exports: columns are channel numbers, and a long header says what each channel measures."""

import re
from collections.abc import Sequence

from ..columns import Heading
from ..units import conversion

_COLUMN = re.compile(r"ch(\d+)_(?:.*?_)?(avg|sum|total|samples)_(.*)", re.IGNORECASE)
_CURRENT = r"(?=.*(isc|short.circuit))"
_CLEAN, _SOILED = r"(?=.*(clean|ref))", r"(?=.*(dirty|soil))"
# The name that a channel answers to, from its unit and description.
_MEANINGS = [
    ("isc_clean", "A", _CURRENT + _CLEAN),
    ("isc_dirty", "A", _CURRENT + _SOILED),
    ("t_clean", "°C", _CLEAN),
    ("t_dirty", "°C", _SOILED),
    ("poa", "W/m²", r"(?!.*(rear|back)).*(poa|plane.of.array)"),
    ("rain", "mm", r"(?!.*(daily|hourly)).*(rain|precip)"),
    ("rh", "%", r".*(\brh|humi)"),
    ("t_air", "°C", r".*(\bt60|ambient|\bair)"),
]


def name_channels(preamble: Sequence[Sequence[str]], headings: list[Heading]) -> list[Heading]:
    """The headings, each also under its channel's description and, for the first of its kind, our name."""
    descriptions, channel = {}, ""
    for label, value, *_ in (row for row in preamble if len(row) > 1):
        if label.lower() == "channel:":
            channel = value.lstrip("0")
        elif label.lower() == "description:":
            descriptions[channel] = value
    named, free = list(headings), list(_MEANINGS)
    for index, heading in enumerate(headings):
        match = _COLUMN.fullmatch(heading.text)
        if not match or (description := descriptions.get(match[1].lstrip("0"))) is None:
            continue
        summed, unit = match[2].lower() in ("sum", "total"), match[3]
        if summed != bool(conversion(unit, "mm")):  # rain is a total, and everything else a mean
            continue
        meanings = [m for m in free if conversion(unit, m[1]) and re.match(m[2], description, re.IGNORECASE)][:1]
        free = [meaning for meaning in free if meaning not in meanings]
        named[index] = Heading(heading.text, unit, (description, f"Ch{match[1]}", *(m[0] for m in meanings)))
    return named
