"""The names that Campbell and NRG soiling stations give their columns."""

import re
from datetime import tzinfo

from .options import fixed_zone
from .table import Table

# By our field, with {ref} and {soiled} for the cells of the first pair
CAMPBELL = {
    "isc_{ref}": "IscRef",
    "isc_{soiled}": "IscTest",
    "t_{ref}": "TempRef",
    "t_{soiled}": "TempTest",
    "g_{ref}": "GeffRef",
    "g_{soiled}": "GeffTest",
}
_CLEAN, _DIRTY = r"(?=.*clean)", r"(?=.*(dirty|soil))"
_CURRENT, _CELSIUS = r"(?=.*(isc|short.circuit)).*\|(a|amps?)$", r".*\|(deg_?|°)?c$"
_NRG = {  # patterns for "description|units"
    "isc_{ref}": _CLEAN + _CURRENT,
    "isc_{soiled}": _DIRTY + _CURRENT,
    "t_{ref}": _CLEAN + _CELSIUS,
    "t_{soiled}": _DIRTY + _CELSIUS,
    "poa": r".*(poa|plane).*\|w/",
    "rain": r"(?!.*(daily|hourly)).*\|mm$",
}


class NrgHeader:
    """The lines above an NRG export's table, which give its time zone and say what each channel is."""

    def __init__(self, table: Table) -> None:
        self.zone: tzinfo | None = None
        self.described: dict[str, int] = {}  # columns, by "description|units"
        channels: dict[str, dict[str, str]] = {}
        channel: dict[str, str] = {}
        for line in table.layout.preamble:
            key, _, value = (part.strip('\t ,;"') for part in line.partition(":"))
            if key.casefold() == "time zone":
                self.zone = fixed_zone(value if value[:1] in "-+Uu" else "+" + value)
            elif key.casefold() == "channel":
                channel = channels[value] = {}
            channel[key.casefold()] = value
        for number, keys in channels.items():
            own = [i for i, name in enumerate(table.names) if name.casefold().startswith(f"ch{number}_")]
            statistic = "_sum" if keys.get("units") == "mm" else "_avg"
            chosen = [index for index in own if statistic in table.names[index].casefold()] or own
            if chosen:
                self.described[f"{keys.get('description', '')}|{keys.get('units', '')}".casefold()] = chosen[0]

    def find(self, template: str) -> int | None:
        """The only channel that fits a field, if just one does."""
        fits = [index for text, index in self.described.items() if template in _NRG and re.match(_NRG[template], text)]
        return fits[0] if len(fits) == 1 else None

    def find_description(self, description: str) -> int | None:
        return next((i for text, i in self.described.items() if text.startswith(description.casefold() + "|")), None)
