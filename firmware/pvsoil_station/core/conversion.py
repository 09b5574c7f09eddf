"""The settings by which volts and ohms become a record's readings, and what follows when one of them changes.

A current can be corrected afterwards, so a change of shunt is told to the host. Any other leaves a note in the log.
"""

from .encoding import decode_object, encode
from .quality import CLOCK_UNTRUSTED
from .store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .journal import Journal
    from .ports import Files
    from .settings import Settings

USUAL_SHUNT_OHMS = 1.0
SMALL_CELL_A = 0.35  # the most that the usual shunt suits
_KEPT_SHUNTS = 4
_LAST_ENTRIES = 100  # among which the last record is
LASTING = {  # by table: the keys whose effect on a record cannot be undone
    "poa": ("uv_per_w_m2", "sensor"),
    "rain": ("mm_per_tip",),
    "rtd": ("wires", "mains_hz", "nominal_ohms", "reference_ohms"),
    "relay": ("settle_s",),
    "rs485": ("models",),
}
LASTING_OF_A_CELL = ("wiring", "sensor")


def shunts_of(settings: "Settings") -> "dict[str, float]":
    """In ohms, by cell. One that is too large for the usual shunt, or is an instrument, has none unless it is given."""
    cells = [cell for cell in settings.cells.values() if cell.shunt_ohms or cell.isc_stc <= SMALL_CELL_A]
    return {cell.name: cell.shunt_ohms or USUAL_SHUNT_OHMS for cell in cells}


def _lasting(settings: "Settings") -> "dict[str, Any]":
    values = {}
    for table, keys in LASTING.items():
        for key in keys if table in settings.tables else ():
            values[table + "." + key] = settings.tables[table][key]
    for name, cell in settings.document["cells"].items():
        for key in LASTING_OF_A_CELL:
            values["cells." + name + "." + key] = cell.get(key)
    return values


def _as_saved(values: "dict[str, Any]") -> "dict[str, Any]":
    """A microcontroller's JSON may drop a number's last digit, which must not pass for a change."""
    return decode_object(encode(values)) or {}


class Conversion:
    def __init__(self, settings: "Settings", state: "Files", journal: "Journal", log: "Callable[[str], None]") -> None:
        self._values = _as_saved(_lasting(settings))
        self._saved_values: dict[str, Any] = {}
        self.shunts: list[dict[str, Any]] = []  # oldest first: the `ohms` of the records `after` a time
        self._store = Store(state, "conversion.json", log)
        self._store.load(self._restore)
        ohms = _as_saved(shunts_of(settings))
        self._changed = not self.shunts or self.shunts[-1]["ohms"] != ohms
        if self._changed:
            after = _last_record_time(journal) if self.shunts else 0
            self.shunts = (self.shunts + [{"after": after, "ohms": ohms}])[-_KEPT_SHUNTS:]

    def _restore(self, values: "dict[str, Any]") -> None:
        self.shunts = [
            {"after": int(step["after"]), "ohms": {name: float(ohms) for name, ohms in step["ohms"].items()}}
            for step in values["shunts"]
        ]
        self._saved_values = dict(values["values"])

    @property
    def note(self) -> "str | None":
        """What a person must be told of the changes since the last start."""
        before = self._saved_values
        keys = [key for key in sorted(self._values) if key in before and before[key] != self._values[key]]
        if not keys:
            return None
        return (
            ", ".join(keys)[:300]
            + " changed. Earlier records stay as they were measured."
            + " If the old setting was wrong, exclude their field with `pvsoil log exclude`."
        )

    def save(self) -> None:
        if self._changed or self._values != self._saved_values:
            self._store.save({"shunts": self.shunts, "values": self._values})

    def corrected(self, entry: "dict[str, Any]") -> "dict[str, Any]":
        """An entry of the spool, with the currents that the present shunts give."""
        used = self.shunts[0]
        for step in self.shunts:
            if entry["time"] > step["after"]:
                used = step
        for name, ohms in self.shunts[-1]["ohms"].items():
            if "isc_" + name in entry:
                entry["isc_" + name] *= used["ohms"].get(name, ohms) / ohms
        return entry


def _last_record_time(journal: "Journal") -> int:
    time = 0
    for entry in journal.entries(max(0, journal.spool.next_seq - _LAST_ENTRIES)):
        if "event" not in entry and CLOCK_UNTRUSTED not in entry.get("flags", ()):
            time = entry["time"]
    return time
