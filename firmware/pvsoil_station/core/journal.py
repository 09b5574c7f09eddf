"""Gets records and events into the spool whatever the disk does, and gives them their right time on the way out."""

from .encoding import decode_object, encode
from .quality import CLOCK_UNTRUSTED
from .spool import Reader
from .store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .ports import Files
    from .spool import Spool

_UNTRUSTED = CLOCK_UNTRUSTED.encode()


class Journal:
    """While the disk refuses, up to `max_unsaved` entries wait in memory. They are not published from there."""

    def __init__(self, spool: "Spool", state: "Files", log: "Callable[[str], None]", max_unsaved: int) -> None:
        self.spool = spool
        self._log = log
        self._max_unsaved = max_unsaved
        self.unsaved: list[dict[str, Any]] = []
        self.dropped = 0
        self.error: str | None = None
        self.first_of_run = spool.next_seq
        self._fixes: list[tuple[int, int, int]] = []  # first number, last number, seconds to add
        self._store = Store(state, "clock.json", log)
        self._store.load(self._restore)

    def _restore(self, values: "dict[str, Any]") -> None:
        if values["stream"] == self.spool.stream:
            self._fixes = [(int(first), int(last), int(shift)) for first, last, shift in values["fixes"]]

    def add(self, entry: "dict[str, Any]") -> bool:
        """Whether the entry is on disk."""
        self.unsaved.append(entry)
        self.flush()
        if len(self.unsaved) > self._max_unsaved:
            self.unsaved.pop(1)  # the first may be half written under its number, so it has to stay the same
            self.dropped += 1
        return not self.unsaved

    def flush(self) -> None:
        try:
            while self.unsaved:
                self.spool.append(self.unsaved[0])
                self.unsaved.pop(0)
        except OSError as error:
            if self.error is None:
                self._log(f"Cannot write to the spool: {error.args[-1]}. Records wait in memory until there is room.")
            self.error = str(error.args[-1])
            return
        if self.error:
            self._log("The spool can be written again.")
            self.error = None
        self._store.retry()

    def fix_times(self, shift_s: int) -> None:
        """Corrects this run's untrusted times, except those already published: an entry must never change."""
        for entry in self.unsaved:
            _shift(entry, shift_s)
        first, last = max(self.first_of_run, self.spool.sent + 1), self.spool.next_seq - 1
        if first <= last:
            self._fixes = [fix for fix in self._fixes if fix[1] >= self.spool.segments[0]] + [(first, last, shift_s)]
            self._store.save({"stream": self.spool.stream, "fixes": self._fixes})

    def corrected(self, seq: int, body: bytes) -> bytes:
        if _UNTRUSTED in body:
            for first, last, shift_s in self._fixes:
                if first <= seq <= last:
                    return encode(_shift(decode_object(body) or {}, shift_s))
        return body

    def entries(self, after_seq: int) -> "Iterator[dict[str, Any]]":
        """What the spool holds after that number, with corrected times."""
        reader = Reader(self.spool, after_seq)
        while True:
            body = reader.next()
            if body is None:
                return
            entry = decode_object(self.corrected(reader.seq, body))
            if entry:
                yield entry


def _shift(entry: "dict[str, Any]", shift_s: int) -> "dict[str, Any]":
    if CLOCK_UNTRUSTED in entry.get("flags", ()):
        entry["time"] += shift_s
        entry["flags"].remove(CLOCK_UNTRUSTED)
        if not entry["flags"]:
            del entry["flags"]
    return entry
